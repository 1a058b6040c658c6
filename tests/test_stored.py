"""What users stored with an earlier release opens whole. Never edit the files in `stored/`."""

import json
from pathlib import Path

import pytest

from fareplan.api import evaluate, read_instance, read_menu
from fareplan.pricing.saved.documents import read_coefficients
from fareplan.report.comparison import changed_settings, comparison_tables
from fareplan.settings.load import load_settings
from fareplan.settings.root import Settings
from fareplan.store.fingerprint import flattened
from fareplan.store.runs import read_manifest
from support.markets import by_hand, scaled
from support.problems import STORED_RUN

STORED = Path(__file__).parent / "stored"
VERSIONS = sorted(STORED.iterdir())


@pytest.mark.parametrize("stored", VERSIONS, ids=lambda path: path.name)
def test_a_run_opens(stored):
    run = stored / "run"
    manifest, instance = read_manifest(run), read_instance(run)
    assert read_menu(run) == manifest.summary.plans
    assert [p.prices for p in read_menu(run / "plans.csv")] == [p.prices for p in read_menu(run)]
    assert instance.note == manifest.summary.note
    assert comparison_tables(manifest, read_manifest(STORED_RUN))


def test_a_calibrated_run_keeps_today_and_scores_by_todays_formula_at_its_own_elasticities():
    run = STORED / "version-1-calibrated" / "run"
    instance, plans = read_instance(run), read_menu(run)
    found = evaluate(instance, plans)
    stored = json.loads((run / "plans.json").read_text())["market"]
    assert (found.market.log.model_dump(mode="json"), found.departures) == (stored["log"], ())
    for key in ("profit", "members_by_plan", "revenue", "trips"):
        assert getattr(found.market.today, key) == pytest.approx(stored["today"][key])
    for key in stored["estimate"].keys() - {"leaving_sensitivity"}:
        assert found.market.estimate.model_dump(mode="json")[key] == stored["estimate"][key]
    assert found.profit == pytest.approx(by_hand(instance, plans)[0])
    fewer, more = (by_hand(instance, scaled(instance.current_plans, f))[1] for f in (1.01, 0.99))
    elasticity = (fewer - more) / 0.02 / stored["today"]["members"]
    assert elasticity == pytest.approx(stored["estimate"]["membership_elasticity"], rel=1e-3)


def test_a_run_of_the_papers_model_keeps_its_coefficients_and_figures():
    run = STORED_RUN
    manifest, instance = read_manifest(run), read_instance(run)
    for menu in (run, run / "plans.csv"):
        assert evaluate(instance, read_menu(menu)).profit == pytest.approx(manifest.summary.profit)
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


def test_a_chosen_table_with_classes_offers_and_tax_keeps_its_figures():
    run = STORED / "version-1-tariffs" / "run"
    stored = json.loads((run / "plans.json").read_text())
    assert read_menu(run / "plans.csv") == read_menu(run)
    found = evaluate(read_instance(run), read_menu(run))
    assert found.profit_by_source.amounts == pytest.approx(stored["profit_by_source"])
    assert found.market.gain.model_dump() == pytest.approx(stored["market"]["gain"])
