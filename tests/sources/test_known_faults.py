"""Small invented logs, each with a fault that a real export had, against their known values."""

import json
import os
from pathlib import Path

import pytest

from fareplan.errors import InputError
from support.library import calibrated, modelled, shared
from support.markets import BOLD

_LOGS = Path(os.environ.get("FAREPLAN_TEST_DATA", ""), "logs")
CASES = {
    name: (folder, case)
    for folder in ("", "more", "third")
    if (listed := _LOGS / folder / "cases.json").exists()
    for name, case in json.loads(listed.read_text()).items()
} or {"without the files": ("", None)}

FIGURES = {
    "trips_kept": lambda run: run.funnel.trips_kept,
    "mean_minutes": lambda run: run.funnel.mean_minutes,
    "mean_km": lambda run: run.funnel.mean_km,
    "peak_trips": lambda run: (run.trips["trip_type"] % 2 == 0).sum(),
    "zones": lambda run: len(run.classification.zones),
    "real_customers": lambda run: run.trips["customer"].drop_nulls().n_unique(),
    "members_on_the_first_plan": lambda run: run.solution.market.log.members_by_plan[0],
    "revenue_today": lambda run: round(run.solution.market.today.revenue),
    "fares_billed": lambda run: run.solution.market.log.fares_billed,
}


def run_on(folder, files, overrides):
    if "model.kind=calibrated" in overrides:
        return calibrated(folder, files, *overrides, BOLD, config=None)
    return modelled(folder, files, *overrides, "segments.max_count=2")


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_each_gives_its_values(name, tmp_path):
    folder, case = shared("logs", CASES[name][0]), CASES[name][1]
    files, expected = [folder / file for file in case["files"]], dict(case["expected"])
    if word := expected.get("refusal_names"):
        with pytest.raises(InputError) as refusal:
            run_on(tmp_path, files, case["set"])
        assert word in str(refusal.value).replace(str(files[0]), "")
        return
    run = run_on(tmp_path, files, case["set"])
    # Where a case allows a refusal, the log is read all the same, with a warning of that cause.
    if word := expected.pop("warning_names", None) or expected.pop("or_refusal_names", None):
        assert word in run.warnings
    if isinstance(expected.get("fares_billed"), int):  # given to the nearest whole amount
        assert round(FIGURES["fares_billed"](run)) == expected.pop("fares_billed")
    assert {key: FIGURES[key](run) for key in expected} == pytest.approx(expected, abs=0.006)
