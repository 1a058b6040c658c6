"""The data checks, and the run that they compare with."""

from datetime import UTC, datetime, timedelta

import pytest

from fareplan.settings.load import changed
from fareplan.settings.operations import Checks
from fareplan.store.runs import SourceTraits, read_manifest
from fareplan.trips.checks import baseline_run, check_data
from fareplan.trips.freshness import Occasion, PlannedTrips, freshness_check
from support.cli import answer, call
from support.library import cleaned
from support.logs import bookings, save
from support.problems import STORED_RUN


def test_a_trial_on_other_trips_does_not_disarm_a_check(warm):
    other = save(warm.root / "other.csv", bookings(300, stations=["A", "B", "C"]))
    trial = ("run", "--workdir", warm.root, "--trips", other, "--json")
    strict = ("--set", "checks.volume_change=fail", "--set", "segments.max_count=3")
    assert answer(call(*trial, *strict, env=warm.env))["trips_kept"] == 300

    save(warm.trips / "february.csv", bookings(300, customers=150))
    collapsed = warm.call(*strict)
    assert collapsed.returncode == 2
    assert "Trips a month changed -80.0%" in collapsed.stderr
    assert not (warm.root / "outputs" / "scheduled").exists()


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    folder = tmp_path_factory.mktemp("log")
    file = save(folder / "log.csv", bookings(280))
    return cleaned(folder, file, f"source.trips={file}")


def earlier(log, name, trips=None, scheduled=False, source=None, **figures):
    """A run on the same log, but for what is given."""
    same = {"area": "all", "synthetic_trips": False, "trips_a_month": 280}
    same |= {"mean_km": log.funnel.mean_km, "mean_minutes": log.funnel.mean_minutes}
    settings = log.settings.model_dump(mode="json")
    settings["source"]["trips"] = trips or settings["source"]["trips"]
    manifest = read_manifest(STORED_RUN)
    summary = manifest.summary.model_copy(update=same | figures)
    changes = {"name": name, "settings": settings, "summary": summary, "scheduled": scheduled}
    return manifest.model_copy(update=changes | {"source": source or log.funnel.source})


def test_which_run_is_the_baseline(log):
    def baseline(*runs, scheduled=False):
        found = baseline_run(runs, log.settings, log.extent, log.funnel, scheduled)
        return found and found.name

    elsewhere = SourceTraits(start_columns=("starttime",), busiest_zones=("A", "B"))
    other_fleet = log.funnel.source.model_copy(update={"start_columns": ("began",)})
    same, renamed = earlier(log, "same"), earlier(log, "renamed", ["last-year.csv"])
    unrelated = [
        earlier(log, "sample", synthetic_trips=True),
        earlier(log, "borough", area="Queens"),
        earlier(log, "city", ["city.csv"], source=elsewhere),
        earlier(log, "fleet", ["fleet.csv"], source=other_fleet),
    ]
    assert baseline(*unrelated) is None
    assert baseline(same, renamed, *unrelated) == "same"
    assert baseline(renamed, *unrelated) == "renamed"
    yearly = earlier(log, "yearly", scheduled=True)
    assert baseline(yearly, same) == "same"
    assert baseline(yearly, same, scheduled=True) == "yearly"


def test_one_built_in_sample_is_no_baseline_for_another(log):
    extent = log.extent.model_copy(update={"synthetic": True})
    before = earlier(log, "operator", synthetic_trips=True)
    before.settings["source"] |= {"trips": [], "sample": "operator"}
    for sample, baseline in (("operator", before), ("second-year", None)):
        settings = changed(log.settings, {"source.trips": [], "source.sample": sample})
        assert baseline_run([before], settings, extent, log.funnel, False) == baseline


@pytest.mark.parametrize(
    ("figure", "times", "check", "outcome", "words"),
    [
        ("trips_a_month", 1 / 1.49, "volume_change", "passed", "+49.0%"),
        ("trips_a_month", 1 / 1.51, "volume_change", "warned", "+51.0%"),
        ("trips_a_month", 2.5, "volume_change", "warned", "-60.0%"),
        ("mean_km", 1 / 1.24, "mean_trip_change", "passed", "+24.0% in km"),
        ("mean_km", 1 / 0.7, "mean_trip_change", "warned", "-30.0% in km"),
        ("mean_minutes", 1 / 0.7, "mean_trip_change", "warned", "-30.0% in minutes"),
    ],
)
def test_volume_and_mean_trip_against_their_limits(log, figure, times, check, outcome, words):
    before = earlier(log, "before")
    before = earlier(log, "before", **{figure: getattr(before.summary, figure) * times})
    results = {r.name: r for r in check_data(log.extent, log.funnel, before, Checks())}
    assert (results[check].outcome, words in results.pop(check).finding) == (outcome, True)
    assert {result.outcome for result in results.values()} == {"passed"}


def test_volume_is_per_month_and_only_faulty_rows_count_as_dropped(log, tmp_path):
    rows = bookings(280) + bookings(280, month=3)[:-1]
    rows += [[who, start, start, *rest] for who, start, _, *rest in rows[:43]]
    rows += [[who, a - timedelta(900), b - timedelta(900), *r] for who, a, b, *r in rows[:3]]
    run = cleaned(tmp_path, save(tmp_path / "two.csv", rows))
    dropped, _, volume, _ = check_data(run.extent, run.funnel, earlier(log, "before"), Checks())
    assert dropped.finding.startswith("7.1% of")  # 43 of 602
    assert f"{559 / run.extent.window.months / 280 - 1:+.1%}" in volume.finding


NOW, NEWEST = datetime(2027, 3, 15, 6, tzinfo=UTC), datetime(2025, 12, 31, 23, 40)
DUE, BY_HAND, TERMINAL = (True, False), (True, True), (False, True)


def published(log, days_ago, figures=None, **changes):
    """A run of the deployment on the same trips, but for what is given."""
    same = {"trips_kept": 280, "rows_read": 280, "window": "2025-01..2025-12"}
    run = earlier(log, f"{days_ago}-days-ago", scheduled=True, **same | (figures or {}))
    when = {"created": NOW - timedelta(days_ago), "newest_trip": NEWEST}
    return run.model_copy(update=when | changes)


def freshness(log, runs, start=DUE, settings=None):
    trips, occasion = PlannedTrips(log.extent, log.funnel, NEWEST), Occasion(NOW, "this", *start)
    return freshness_check(trips, runs, changed(log.settings, settings or {}), occasion)


@pytest.mark.parametrize(
    ("outcome", "start", "days_ago", "differences", "settings"),
    [
        ("warned", DUE, 365, {}, {}),
        ("failed", DUE, 365, {}, {"checks.unchanged_trips": "fail"}),
        ("off", DUE, 365, {}, {"checks.unchanged_trips": "off"}),
        ("skipped", TERMINAL, 365, {}, {}),
        ("passed", DUE, 365, {"newest_trip": datetime(2024, 12, 31, 23, 40)}, {}),
        ("passed", DUE, 365, {"figures": {"area": "Queens"}}, {}),
        ("passed", DUE, 365, {"figures": {"synthetic_trips": True}}, {}),
        # A retry, and a trial from a terminal.
        ("passed", DUE, 1, {"flow_run_id": "this"}, {}),
        ("passed", DUE, 179, {"scheduled": False}, {}),
        ("warned", DUE, 181, {"scheduled": False}, {}),
        # Corrections, and what only looks like one.
        ("passed", BY_HAND, 29, {}, {"menu.plans": 2}),
        ("passed", BY_HAND, 29, {"figures": {"trips_kept": 279}}, {}),
        ("warned", BY_HAND, 31, {}, {"menu.plans": 2}),
        ("warned", DUE, 1, {}, {"menu.plans": 2}),
        ("warned", BY_HAND, 1, {}, {"checks.volume_change": "fail", "source.trips": ["new.csv"]}),
        # A stored run that did not record its newest trip.
        ("warned", DUE, 365, {"newest_trip": None}, {}),
        ("passed", DUE, 365, {"newest_trip": None, "figures": {"rows_read": 200}}, {}),
        ("passed", DUE, 365, {"newest_trip": None, "figures": {"window": "2024-12"}}, {}),
    ],
)
def test_an_unchanged_export(log, outcome, start, days_ago, differences, settings):
    result = freshness(log, [published(log, days_ago, **differences)], start, settings)
    assert result.outcome == outcome
    assert result.finding.endswith("The newest trip, of 2025-12-31, is 439 days old.")


def test_correcting_a_run_on_an_old_export_does_not_make_it_new(log):
    result = freshness(log, [published(log, 365), published(log, 1)], BY_HAND, {"menu.plans": 2})
    assert (result.outcome, "the run 365-days-ago had" in result.finding) == ("warned", True)
