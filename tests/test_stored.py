"""What users stored with an earlier release opens whole. Never edit the files in `stored/`."""

import json
from pathlib import Path

import pytest

from fareplan.api import evaluate, read_instance, read_menu
from fareplan.pricing.files import read_coefficients
from fareplan.report.comparison import changed_settings, comparison_tables
from fareplan.settings.load import load_settings
from fareplan.settings.root import Settings
from fareplan.store.fingerprint import flattened
from fareplan.store.runs import read_manifest
from support.problems import STORED_RUN

STORED = Path(__file__).parent / "stored"
VERSIONS = sorted(STORED.iterdir())


@pytest.mark.parametrize("stored", VERSIONS, ids=lambda path: path.name)
def test_a_run_opens_and_earns_what_it_said(stored):
    run = stored / "run"
    manifest, instance = read_manifest(run), read_instance(run)
    for menu in (run, run / "plans.csv"):
        assert evaluate(instance, read_menu(menu)).profit == pytest.approx(manifest.summary.profit)
    assert comparison_tables(manifest, read_manifest(STORED_RUN))


def test_a_calibrated_run_keeps_its_figures():
    run = STORED / "version-1-calibrated" / "run"
    found = evaluate(read_instance(run), read_menu(run))
    stored = json.loads((run / "plans.json").read_text())["market"]
    assert (found.market.log.model_dump(mode="json"), found.departures) == (stored["log"], ())
    for key in ("profit", "members_by_plan", "revenue", "trips"):
        assert getattr(found.market.today, key) == pytest.approx(stored["today"][key])
        assert getattr(found.market.menu, key) == pytest.approx(stored["menu"][key])


def test_a_run_of_the_papers_model_keeps_its_coefficients_and_figures():
    run = STORED_RUN
    manifest, instance = read_manifest(run), read_instance(run)
    coefficients = read_coefficients(run / "coefficients.csv", manifest.summary.segments)
    assert [row.betas for row in coefficients] == [segment.betas for segment in instance.segments]
    assert ("Monthly profit", "297,236", "297,236", "0.0%") in comparison_tables(
        manifest, manifest
    )[0].rows


@pytest.mark.parametrize("stored", VERSIONS, ids=lambda path: path.name)
def test_settings(stored):
    assert load_settings(stored / "settings.toml").rules == read_instance(stored / "run").rules
    every_key = json.loads((stored / "run" / "manifest.json").read_text())["settings"]
    now = dict(flattened("", Settings.model_validate(every_key).model_dump(mode="json")))
    assert dict(flattened("", every_key)).items() <= now.items()
    manifest = read_manifest(stored / "run")
    again = manifest.model_copy(update={"settings": Settings(**every_key).model_dump(mode="json")})
    assert changed_settings(manifest, again) == {}
