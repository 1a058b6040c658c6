"""Answers that are proven, and should be doubted all the same."""

import json
import re

import pytest

from fareplan.api import solve
from fareplan.paper.cautions import cautions
from support.cli import answer, call
from support.problems import changed, reference

ONE_LEVEL = {"registration_fee": [30], "free_km": [0], "km_fee": [0.3], "minute_fee": [0.2]}


def fleet_of(customers, trips, minutes):
    """Everybody joins the only plan."""
    instance = reference("i1")
    segment = instance.segments[0].model_dump() | {"beta_constant": 50, "customers": customers}
    segment |= {"trips": [trips, 0, 0, 0], "minutes_per_trip": [minutes] * 4}
    return changed(instance, plans=1, levels=ONE_LEVEL, segments=[segment])


@pytest.mark.parametrize(
    ("customers", "trips", "hours", "words"),
    [
        (500, 487, 3.2, []),
        (500, 487 * 5, 16, ["16.0 hours a day, which is unlikely"]),
        (100, 487 * 4, 64, ["64.0 hours a day, which is impossible"]),
        (20, 48.7, 7.885, ["a fleet of 0.38 vehicles"]),
    ],
)
def test_rental_hours_and_a_fleet_that_cannot_be(customers, trips, hours, words):
    instance = fleet_of(customers, trips, minutes=120)  # a month has 487/16 days
    solution = solve(instance)
    assert solution.hours_per_vehicle_day == pytest.approx(hours, rel=0.06 if trips < 99 else 1e-6)
    found = cautions(instance, solution)
    assert len(found) == len(words)
    assert all(part in caution for part, caution in zip(words, found, strict=True))


def test_fees_on_their_highest_level():
    caution, dominated = cautions(reference("i1"), solve(reference("i1")))
    assert re.match(r"Plan \d is dearer than Plan \d.*'rules.no_dominated_plan' forbids", dominated)
    assert caution.startswith("12 of the 18 fees")
    keen = reference("i1")
    segments = [
        s.model_dump() | {"beta_minute_fee": [-60] * 4, "beta_constant": 20} for s in keen.segments
    ]
    keen = changed(keen, segments=segments, plans=1)
    assert cautions(keen, solve(keen)) == []


def test_the_terminal_shows_them(tmp_path):
    (tmp_path / "i.json").write_text(json.dumps(fleet_of(100, 487 * 4, 120).model_dump()))
    shown = call("solve", tmp_path / "i.json")
    assert "2 vehicles, each rented for 64.0 hours a day" in shown.stdout
    assert "Caution: Each vehicle would be rented" in shown.stderr
    assert "impossible" in answer(call("solve", tmp_path / "i.json", "--json"))["warnings"][0]
