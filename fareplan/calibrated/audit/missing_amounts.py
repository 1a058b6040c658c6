"""The trips that have no amount, and what they have in common. No bill checks their fares."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from fareplan.calibrated.audit.misfit import day_numbered
from fareplan.pricing.billing.trips import Indices, Mask
from fareplan.validation import Frozen

# Our assumptions. A few trips without an amount are vouchers and staff. More are a fault of the
# export: this share of all trips, or of some kind of them, or most of the trips of some days.
_MOST_OVERALL, _MOST_OF_A_KIND, _MOST_OF_A_DAY, _FEWEST_TRIPS = 0.05, 0.2, 0.5, 10


class Gap(Frozen):
    where: str  # such as "on the plan Casual"
    missing: int
    trips: int


class MissingAmounts(Frozen):
    overall: Gap
    gaps: tuple[Gap, ...]  # where many more than elsewhere have none, the largest first

    @property
    def is_material(self) -> bool:
        return bool(self.gaps) or self.overall.missing > _MOST_OVERALL * self.overall.trips


def missing_amounts(
    is_missing: Mask, day: Indices, kinds: Mapping[str, tuple[Indices, Sequence[str]]]
) -> MissingAmounts | None:
    """`kinds` has, by the words that lead up to a name, each trip's place among those names."""
    if not is_missing.any():
        return None
    ways = [_by_days(is_missing, day), _by_month(day)]
    ways += [(kind, [f"{words} {n}" for n in names]) for words, (kind, names) in kinds.items()]
    gaps, unexplained = [], is_missing.copy()
    # The purest first: a plan without amounts also leaves most of some days without.
    found = [gap for way in ways for gap in _gaps(is_missing, *way)]
    for gap, rows in sorted(found, key=lambda x: (-_share(x[0]), -x[0].missing)):
        if 2 * (unexplained & rows).sum() > gap.missing:
            gaps.append(gap)
            unexplained &= ~rows
    days = day[is_missing]
    overall = Gap(where=_span(days.min(), days.max()), missing=len(days), trips=len(day))
    return MissingAmounts(overall=overall, gaps=tuple(sorted(gaps, key=lambda x: -x.missing)))


def _share(gap: Gap) -> float:
    """Roughly, so that a few stray amounts do not put a day before the month around it."""
    return round(gap.missing / gap.trips, 1)


def _gaps(is_missing: Mask, kind: Indices, labels: Sequence[str]) -> Iterator[tuple[Gap, Mask]]:
    trips, missing = np.bincount(kind), np.bincount(kind, is_missing)
    for k in np.flatnonzero(missing >= _FEWEST_TRIPS).tolist():
        others = len(kind) - trips[k]
        elsewhere = (missing.sum() - missing[k]) / others if others else 1
        if labels[k] and missing[k] / trips[k] > elsewhere + _MOST_OF_A_KIND:
            yield Gap(where=labels[k], missing=int(missing[k]), trips=int(trips[k])), kind == k


def _by_days(is_missing: Mask, day: Indices) -> tuple[Indices, list[str]]:
    """Stretches of days on which most trips have no amount, as a file without them leaves."""
    place = day - day.min()
    days = np.flatnonzero(trips := np.bincount(place))
    is_bare = np.bincount(place, is_missing)[days] > _MOST_OF_A_DAY * trips[days]
    firsts = np.flatnonzero(np.diff(is_bare, prepend=~is_bare[:1]))
    lasts = np.append(firsts[1:], len(days)) - 1
    labels = [
        _span(day.min() + days[first], day.min() + days[last]) if is_bare[first] else ""
        for first, last in zip(firsts, lasts, strict=True)
    ]
    return np.searchsorted(days[firsts], place, side="right") - 1, labels


def _by_month(day: Indices) -> tuple[Indices, list[str]]:
    month = day.astype("datetime64[D]").astype("datetime64[M]")
    labels = [f"in {each}" for each in np.arange(month.min(), month.max() + 1)]
    return (month - month.min()).astype(np.intp), labels


def _span(first: int, last: int) -> str:
    if first == last:
        return f"on {day_numbered(first)}"
    return f"from {day_numbered(first)} to {day_numbered(last)}"
