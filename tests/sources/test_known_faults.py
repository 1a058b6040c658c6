"""Small invented logs, each with a fault that a real export had, against their known values."""

import json
import os
from pathlib import Path

import pytest

from support.library import modelled, shared

_LISTED = Path(os.environ.get("FAREPLAN_TEST_DATA", ""), "logs", "cases.json")
CASES = json.loads(_LISTED.read_text()) if _LISTED.exists() else {"without the files": None}


@pytest.mark.parametrize("name", CASES)
def test_each_gives_its_values(name, tmp_path):
    folder, case = shared("logs"), CASES[name]
    files = [folder / file for file in case["files"]]
    run = modelled(tmp_path, files, *case["set"], "segments.max_count=2")
    found = {
        "trips_kept": run.funnel.trips_kept,
        "mean_minutes": run.funnel.mean_minutes,
        "mean_km": run.funnel.mean_km,
        "peak_trips": (run.trips["trip_type"] % 2 == 0).sum(),
        "zones": len(run.classification.zones),
        "real_customers": run.trips["customer"].drop_nulls().n_unique(),
    }
    assert {key: found[key] for key in case["expected"]} == pytest.approx(
        case["expected"], abs=0.006
    )
