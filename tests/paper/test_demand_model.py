"""Periods, zones, customers, segments and parameters."""

from collections import Counter
from datetime import datetime, timedelta
from itertools import combinations, pairwise

import numpy as np
import polars as pl
import pytest
from sklearn.metrics import adjusted_rand_score

from fareplan.api import InputError, solve
from fareplan.paper.checker import payable_km
from fareplan.samples.taxis import write_sample
from fareplan.settings.demand import Areas, Segments
from fareplan.stages.results import StageResult
from fareplan.trips.classification import classify_zones, jenks_tops
from fareplan.trips.segmentation import cluster
from support.library import modelled
from support.logs import HEADER, bookings, save

QUICK = "segments.max_count=6"


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sample")
    write_sample(folder / "sample.parquet")
    return modelled(folder, folder / "sample.parquet", QUICK, "model.free_km_basis=each_trip")


def test_the_sample_is_labelled_and_of_the_papers_size(sample):
    assert sample.funnel.trips_kept == pytest.approx(136_740, rel=0.02)
    assert sample.funnel.trips_kept / sample.segmentation.customers == pytest.approx(7, abs=0.5)
    assert "trips are synthetic" in sample.instance.note
    monday, *_, saturday, _ = np.array(sample.classification.pickups_a_month)
    assert monday[1] > saturday[1]  # commuters
    assert saturday[6] > monday[6]  # nights out
    assert monday.argmax() in (4, 5)


def test_the_three_profiles(sample):
    trips = sample.trips.with_columns(
        hour=pl.col("started_at").dt.hour(), day=pl.col("started_at").dt.weekday()
    )
    frequency = dict(trips.group_by("profile").agg(pl.len() / pl.n_unique("customer_id")).rows())
    assert frequency == pytest.approx({"commuter": 41, "professional": 8, "casual": 4}, rel=0.05)
    commutes = trips.filter(profile="commuter")
    assert set(commutes["hour"]) == {6, 7, 8, 9, 16, 17, 18, 19}
    assert trips.filter(pl.col("profile") != "casual")["day"].max() == 5
    homes = commutes.filter(pl.col("hour") < 12).group_by("customer_id").agg(pl.n_unique("origin"))
    assert (homes["origin"] == 1).mean() > 0.99


def assert_nobody_is_in_two_trips(trips):
    last_end = {}
    for who, start, minutes in (
        trips.sort("started_at").select("customer_id", "started_at", "duration_min").rows()
    ):
        assert start >= last_end.get(who, start)
        last_end[who] = start + timedelta(seconds=round(minutes * 60))


def test_nobody_is_in_two_trips_at_once(sample, tmp_path):
    assert sample.trips["trip_id"].n_unique() == len(sample.trips) == sample.funnel.trips_kept
    assert_nobody_is_in_two_trips(sample.trips)
    crowded = [
        [s, s + timedelta(days=9), *rest]
        for _, s, _, *rest in bookings(200) + bookings(200, month=3)
    ]
    assert_nobody_is_in_two_trips(
        modelled(tmp_path, save(tmp_path / "a.csv", crowded, header=HEADER[1:]), QUICK).trips
    )


@pytest.mark.slow
def test_the_result_depends_on_the_seed_and_not_on_threads(tmp_path):
    write_sample(tmp_path / "sample.parquet", rows=300_000)

    def files(*overrides):
        run = modelled(tmp_path, tmp_path / "sample.parquet", "segments.max_count=2", *overrides)
        stages = [
            *run.results.read.ingested.values(),
            *run.results.trips,
            *vars(run.results.model).values(),
        ]
        made = [result.files for result in stages if isinstance(result, StageResult)]
        return [{name: path.read_bytes() for name, path in files.items()} for files in made]

    one = files("resources.threads=1")
    assert files("resources.threads=5", "resources.memory_limit=200MB") == one
    assert files("assignment.seed=1")[3]["customers.parquet"] != one[3]["customers.parquet"]


def test_parameters_add_up(sample):
    segments = sample.instance.segments
    by_type = sample.trips["trip_type"].value_counts().sort("trip_type")["count"].to_list()
    assert (
        np.sum([s.trips for s in segments], axis=0).tolist()
        == by_type
        == list(sample.instance.capacity)
    )
    assert sum(s.customers for s in segments) == sample.trips["customer_id"].n_unique()
    minutes = sum(np.dot(s.trips, s.minutes_per_trip) for s in segments)
    assert minutes == pytest.approx(sample.trips["duration_min"].sum())


@pytest.mark.parametrize(("free_km", "tolerance"), [(0, 1e-6), (2.5, 1e-6), (4, 1e-6), (1.3, 0.02)])
def test_free_km_come_off_each_trip(sample, free_km, tolerance):
    instance = sample.instance
    billed = sum(
        s.trips[t] * payable_km(instance, s, t, free_km)
        for s in instance.segments
        for t in range(4)
    )
    assert billed == pytest.approx(
        (sample.trips["distance_km"] - free_km).clip(0).sum(), rel=tolerance
    )


def test_a_longer_window_is_averaged_and_a_part_scaled(tmp_path):
    february = bookings(280)
    again = [[c, s.replace(year=2031), e.replace(year=2031), *rest] for c, s, e, *rest in february]
    one, two, half = (
        modelled(
            tmp_path, save(tmp_path / f"{len(rows)}.csv", rows), "segments.count=1", QUICK
        ).demand.segments[0]
        for rows in (february, february + again, february[:140])
    )
    assert two == one
    assert sum(half.trips) == 280


def test_means_pickups_and_capacity_are_of_one_month(tmp_path):
    february = bookings(280)
    again = [[c, s.replace(year=2031), e.replace(year=2031), *rest] for c, s, e, *rest in february]
    file = save(tmp_path / "a.csv", february + again)
    run = modelled(tmp_path, file, "model.capacity_share=0.5", QUICK)
    assert run.funnel.mean_km == pytest.approx(np.mean([row[5] for row in february]))
    minutes = [(end - start).total_seconds() / 60 for _, start, end, *_ in february]
    assert run.funnel.mean_minutes == pytest.approx(np.mean(minutes))
    pickups = {zone.id: zone.pickups_a_month for zone in run.classification.zones}
    assert pickups == Counter(row[3] for row in february)
    assert sum(run.instance.capacity) == 140


def test_a_customer_counts_for_a_month_after_each_trip(tmp_path):
    def trip(who, day):
        start = datetime(2025, 1, 1, 12) + timedelta(day)
        return [who, start, start + timedelta(minutes=9), "A", "A", 1.0]

    rows = [trip("daily", day) for day in range(90)]  # three months of 30 days
    rows += [trip("once", 40), trip("two in a week", 29), trip("two in a week", 35)]
    rows += [trip("far apart", 10), trip("far apart", 60)]
    run = modelled(tmp_path, save(tmp_path / "a.csv", rows), "segments.count=1", QUICK)
    assert run.demand.segments[0].customers == pytest.approx((3 + 1 + 1.2 + 2) / 3)


PEAK = {
    "2025-02-03 09:59": False,
    "2025-02-03 10:00": True,
    "2025-02-03 21:59": True,
    "2025-02-03 22:00": False,
    "2025-02-08 00:30": False,  # Saturday
    "2025-02-08 23:00": True,
    "2025-02-09 00:30": True,  # Sunday, but still Saturday night
    "2025-02-09 01:00": False,
}


def test_peak_hours_and_the_day_that_starts_at_one(tmp_path):
    starts = [datetime.fromisoformat(start) for start in PEAK]
    file = save(
        tmp_path / "a.csv", [["m", s, s + timedelta(minutes=9), "A", "A", 1.0] for s in starts]
    )
    run = modelled(tmp_path, file)
    assert (run.trips.sort("started_at")["trip_type"] == 0).to_list() == list(PEAK.values())
    counts = np.array(run.classification.pickups_a_month) * run.extent.window.months
    assert counts[4:, 6].round().tolist() == [1, 2, 0]
    nights = modelled(tmp_path, file, 'periods.peak=[{days="Sunday", start="0:00", end="02:00"}]')
    assert (nights.trips["trip_type"] == 0).sum() == 2


@pytest.mark.parametrize("seed", range(5))
def test_jenks_breaks_minimise_the_variance_within_classes(seed):
    values = np.sort(np.random.default_rng(seed).choice(500, 11, replace=False))

    def spread(classes):
        return sum(((part - part.mean()) ** 2).sum() for part in classes)

    best = min(spread(np.split(values, cuts)) for cuts in combinations(range(1, 11), 3))
    tops = [-1, *jenks_tops(values, 4)]
    assert spread(values[(values > a) & (values <= b)] for a, b in pairwise(tops)) == pytest.approx(
        best
    )


@pytest.mark.parametrize(
    ("counts", "areas", "high"),
    [
        ([100 * n for n in range(1, 11)], Areas(), 6),
        ([100 * n for n in range(1, 11)], Areas(low_max_trips=800), 2),
        ([30, 15, 5, 0], Areas(), 2),
        ([7, 7, 0], Areas(), 2),
    ],
)
def test_high_and_low_zones(counts, areas, high):
    zones = classify_zones({str(index): count for index, count in enumerate(counts)}, areas)
    assert sorted(z.pickups_a_month for z in zones if z.is_high) == sorted(counts)[-high:]


CENTRES = np.array([[2, 3, 15], [5, 20, 30], [9, 4, 200], [41, 5, 20], [45, 22, 190]])


def planted(count, seed):
    random = np.random.default_rng(seed)
    truth = random.choice(count, 900)
    return CENTRES[truth] + random.normal(0, [1, 0.7, 6], (900, 3)), truth


@pytest.mark.parametrize(
    ("count", "rule"), [(2, "auto"), (3, "elbow"), (4, "dbi"), (5, "auto"), (5, 5)]
)
def test_planted_segments_are_recovered_in_a_stable_order(count, rule):
    habits, truth = planted(count, seed=count)
    labels, result = cluster(
        habits if count > 2 else habits * [1, 1, 0], Segments(count=rule, max_count=12)
    )
    assert result.count == count
    assert (labels == truth).mean() > 0.99


def test_auto_leaves_no_segment_of_a_handful():
    habits, truth = planted(4, seed=0)
    labels, _ = cluster(np.vstack([habits, [[3, 60, 900]] * 2]), Segments(max_count=12))
    assert np.bincount(labels).min() > 100
    assert adjusted_rand_score(truth, labels[:-2]) > 0.99


def test_scoring_may_sample_and_says_so():
    habits, truth = map(np.concatenate, zip(planted(3, 1), planted(3, 2), strict=True))
    labels, result = cluster(habits, Segments(count=3, max_count=4, sample_size=1000))
    assert (result.sampled, result.customers) == (1000, 1800)
    assert (labels == truth).all()


def test_fewer_customers_than_segments():
    with pytest.raises(InputError, match=r"'segments\.count' is 4.*habits: 3"):
        cluster(CENTRES[:3].astype(float), Segments(count=4))


def test_fifty_trips_in_three_zones_give_a_plan(tmp_path):
    rows = [row[1:] for row in bookings(50, stations=["A", "B", "C"])]
    solution = solve(modelled(tmp_path, save(tmp_path / "a.csv", rows, header=HEADER[1:])).instance)
    assert solution.status == "optimal"
    assert solution.profit > 0
