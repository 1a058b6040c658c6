"""Customer segments by k-means, with the elbow and the Davies-Bouldin index (section 4.3)."""

import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fareplan.errors import InputError
from fareplan.settings.demand import Segments
from fareplan.store.database import Database
from fareplan.trips.cleaning import Extent
from fareplan.validation import Frozen

Points = NDArray[np.float64]  # (customer, feature)
Labels = NDArray[np.intp]

_FEATURES = ("trips_a_month", "mean_km", "mean_minutes")
_STARTS = 3
_HANDFUL, _HANDFUL_SHARE = 5, 0.01


class Score(Frozen):
    k: int
    inertia: float
    dbi: float
    smallest: int  # customers in the smallest segment


class Segmentation(Frozen):
    count: int
    reason: str
    elbow: int | None
    lowest_dbi: int | None
    scores: tuple[Score, ...]
    customers: int
    sampled: int | None  # how many customers the centres were fitted on, if not all


def segment_customers(
    db: Database, trips: Path, customers: Path, extent: Extent, settings: Segments, out: Path
) -> Segmentation:
    """Write each customer's habits and segment to `out`."""
    db.attach(clean_trips=trips, trip_customers=customers)
    db.join_as_written()
    _load_spans(db, extent)
    with db.meanwhile(lambda: db.run("customer_habits.sql")):
        import_module("sklearn.cluster")  # which takes as long as the habits of a large month
    columns = db.connection.execute("FROM customer_habits").fetchnumpy()
    labels, result = cluster(
        np.column_stack([columns[name] for name in _FEATURES]), settings, db.threads
    )
    db.connection.register("customer_segments", {**columns, "segment": labels.astype(np.int16) + 1})
    db.save("customer_segments", out)
    return result


def _load_spans(db: Database, extent: Extent) -> None:
    spans = extent.customer_spans
    lengths = [len(span.days) for span in spans]
    month_lengths = [days / span.months for days, span in zip(lengths, spans, strict=True)]
    db.create(
        "spans",
        span=("INTEGER", range(len(spans))),
        span_days=("INTEGER", lengths),
        span_months=("DOUBLE", [span.months for span in spans]),
        longest_gap=("DOUBLE", month_lengths if extent.has_customers else lengths),
    )
    days = [(s, n, day) for s, span in enumerate(spans) for n, day in enumerate(span.days)]
    span, number, day = zip(*days, strict=True)
    db.create(
        "span_calendar", span=("INTEGER", span), day_number=("INTEGER", number), day=("DATE", day)
    )


def cluster(habits: Points, settings: Segments, threads: int = 1) -> tuple[Labels, Segmentation]:
    """Each customer's segment, numbered from 0 by rising trips a month."""
    from sklearn.cluster import KMeans  # before the thread limit is set, which must see it
    from threadpoolctl import threadpool_limits

    spread = habits.std(axis=0)
    points = (habits - habits.mean(axis=0)) / np.where(spread > 1e-9, spread, 1)
    sample = points
    if len(points) > settings.sample_size:
        random = np.random.default_rng(settings.seed)
        sample = points[np.sort(random.choice(len(points), settings.sample_size, replace=False))]
    distinct = len(np.unique(sample.round(9), axis=0))
    if isinstance(settings.count, int) and settings.count > distinct:
        raise InputError(
            f"'segments.count' is {settings.count}, which is more than the customers with "
            f"distinct habits: {distinct:,}. Lower it, or set it to auto."
        )
    fit = cache(lambda k: KMeans(k, n_init=_STARTS, random_state=settings.seed).fit(sample))
    counts = range(2, min(settings.max_count, distinct - 1) + 1)
    # Sums split over threads differ in their last digits. The warnings are about near-duplicates.
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        # The limit on OpenMP holds only for the thread that sets it.
        with ThreadPoolExecutor(
            threads, initializer=threadpool_limits, initargs=(1, "openmp")
        ) as pool:
            scores = list(pool.map(lambda k: _score(fit(k), sample), counts))
        elbow, lowest_dbi = _elbow(scores), _lowest_dbi(scores)
        count, reason = _choose(settings.count, scores, elbow, lowest_dbi, len(sample))
        centres = fit(count).cluster_centers_
        labels = _nearest(points, centres)
        if settings.count == "auto":
            centres, labels = _without_handfuls(points, centres, labels)
    if len(centres) < count:
        reason += f" Folding the handfuls into their nearest segments left {len(centres)}."
    present = np.unique(labels)
    order = sorted(present, key=lambda label: tuple(habits[labels == label].mean(axis=0)))
    return np.argsort(order)[np.searchsorted(present, labels)], Segmentation(
        count=len(present),
        reason=reason,
        elbow=elbow,
        lowest_dbi=lowest_dbi,
        scores=tuple(scores),
        customers=len(points),
        sampled=len(sample) if len(sample) < len(points) else None,
    )


def _score(fitted: Any, sample: Points) -> Score:
    from sklearn.metrics import davies_bouldin_score

    return Score(
        k=fitted.n_clusters,
        inertia=fitted.inertia_,
        dbi=davies_bouldin_score(sample, fitted.labels_),
        smallest=int(np.bincount(fitted.labels_, minlength=fitted.n_clusters).min()),
    )


def _elbow(scores: list[Score]) -> int | None:
    """The k whose inertia lies furthest below the line from the first k's to the last's."""
    if not scores:
        return None
    inertia = np.array([score.inertia for score in scores])
    return scores[int((np.linspace(inertia[0], inertia[-1], len(scores)) - inertia).argmax())].k


def _lowest_dbi(scores: list[Score]) -> int | None:
    return min(scores, key=lambda score: score.dbi).k if scores else None


def _choose(
    rule: int | str, scores: list[Score], elbow: int | None, lowest_dbi: int | None, customers: int
) -> tuple[int, str]:
    if isinstance(rule, int):
        return rule, f"The settings ask for {rule}."
    if elbow is None or lowest_dbi is None:
        return 1, "There are too few different customers to compare any numbers of segments."
    if rule == "elbow":
        return elbow, f"The inertia curve has its elbow at {elbow}."
    if rule == "dbi":
        return lowest_dbi, f"The Davies-Bouldin index is lowest at {lowest_dbi}."
    least = _least_size(customers)
    near = [score for score in scores if elbow / 2 <= score.k <= elbow * 2]
    best = _lowest_dbi([score for score in near if score.smallest >= least])
    if best is None:
        return elbow, f"Each k near the elbow, {elbow}, has a segment of under {least} customers."
    return best, (
        f"The elbow is at {elbow}. From half to twice that, {best} has the lowest Davies-Bouldin "
        f"index of those whose segments all have {least} customers or more."
    )


def _least_size(customers: int) -> int:
    return max(_HANDFUL, round(_HANDFUL_SHARE * customers))


def _nearest(points: Points, centres: Points) -> Labels:
    from sklearn.metrics import pairwise_distances_argmin

    labels: Labels = pairwise_distances_argmin(points, centres)
    return labels


def _without_handfuls(points: Points, centres: Points, labels: Labels) -> tuple[Points, Labels]:
    while len(centres) > 1:
        sizes = np.bincount(labels, minlength=len(centres))
        # Half the least size: a segment that passed on the sample must not fail by chance here.
        if sizes.min() >= max(_HANDFUL, _least_size(len(points)) / 2):
            break
        centres = np.delete(centres, sizes.argmin(), axis=0)
        labels = _nearest(points, centres)
    return centres, labels
