"""Runs in a list, and two side by side: profit, demand, prices and settings."""

import json
from collections.abc import Callable, Iterator, Sequence
from itertools import zip_longest
from typing import Any

from fareplan.pricing.plans.distance import distance_unit, worth_showing
from fareplan.pricing.plans.money import decimals_of
from fareplan.pricing.plans.plan import Plan, plan_names, prices_in
from fareplan.report.formats import Table, change, count, quantity
from fareplan.report.prices import price_text
from fareplan.settings.root import Settings
from fareplan.store.fingerprint import flattened
from fareplan.store.runs import Manifest

_FIGURES: dict[str, tuple[str, Callable[[float], str]]] = {
    "profit": ("Monthly profit", count),
    "revenue": ("Monthly revenue", count),
    "trips_made": ("Trips a month", count),
    "members": ("Members", count),
    "leavers": ("who leave", count),
    "joiners": ("who join", count),
    "vehicles": ("Vehicles", quantity),
    "trips_lost": ("Trips lost for want of a car", count),
    "trips_a_month": ("Demand, trips a month", count),
    "mean_km": ("Mean trip, {unit}", "{:,.2f}".format),
    "mean_minutes": ("Mean trip, minutes", "{:,.1f}".format),
    "customers": ("Customers", count),
    "segments": ("Segments", count),
}
_FACTS = {
    "window": "Window",
    "area": "Area",
    "currency": "Currency",
    "model": "Model",
    "status": "Status",
}


def runs_table(runs: Sequence[Manifest]) -> Table:
    rows = tuple(
        (
            run.name,
            f"{run.summary.window}, {run.summary.area}"
            + (" (synthetic)" if run.summary.synthetic_trips else ""),
            run.summary.status,
            count(run.summary.trips_kept),
            f"{count(run.summary.profit)} {run.summary.currency}",
        )
        for run in runs
    )
    header = ("Run (UTC)", "Trips of", "Status", "Trips", "Profit")
    note = runs[-1].summary.note and f"In the last run: {runs[-1].summary.note}"
    return Table("Runs", header, rows, note, labels=3)


def changed_settings(a: Manifest, b: Manifest) -> dict[str, tuple[Any, Any]]:
    """A setting that did not exist yet when a run was made counts as at its default."""
    defaults = dict(flattened("", Settings().model_dump(mode="json")))
    before, after = (defaults | dict(flattened("", run.settings)) for run in (a, b))
    pairs = {key: (before.get(key), after.get(key)) for key in before | after}
    return {key: pair for key, pair in pairs.items() if pair[0] != pair[1]}


def comparison_tables(a: Manifest, b: Manifest) -> list[Table]:
    old, new = a.summary, b.summary
    facts = [(label, getattr(old, key), getattr(new, key), "") for key, label in _FACTS.items()]
    unit = distance_unit([*old.plans, *new.plans])
    if old.goal or new.goal:
        facts.append(("Goal", old.goal or "profit", new.goal or "profit", ""))
    first = {"trips": "trips_made"}.get(goal := new.goal or "profit", goal)
    for key, (label, text) in ({first: _FIGURES[first]} | _FIGURES).items():
        before, after = getattr(old, key), getattr(new, key)
        if before is not None and after is not None:
            if key == "mean_km":
                before, after = unit.from_km(before), unit.from_km(after)
            label = label.format(unit=unit.many)
            facts.append((label, text(before), text(after), change(before, after)))
    notes = [old.note] if old.note == new.note else [f"Before: {old.note}", f"After: {new.note}"]
    header = ("", "Before", "After", "Change")
    settings = tuple(
        (key, *(json.dumps(value, ensure_ascii=False) for value in pair))
        for key, pair in changed_settings(a, b).items()
    )
    return [
        Table(f"From {a.name} to {b.name}", header, tuple(facts), " ".join(notes)),
        Table("Prices that changed", header, _price_changes(a, b) or (("None", "", "", ""),)),
        Table("Settings that changed", header[:3], settings or (("None", "", ""),), labels=3),
    ]


def _price_changes(a: Manifest, b: Manifest) -> tuple[tuple[str, ...], ...]:
    rows = []
    for name, old, new in _paired(a.summary.plans, b.summary.plans):
        if old is None or new is None:
            rows.append((name, *("offered" if plan else "not offered" for plan in (old, new)), ""))
            continue
        for kind in worth_showing(prices_in([old, new])):
            before, after = old.prices.get(kind.name), new.prices.get(kind.name)
            if before != after:
                moved = "" if before is None or after is None else change(before, after)
                texts = (
                    price_text(kind, value, decimals_of(run.summary.currency))
                    for value, run in ((before, a), (after, b))
                )
                rows.append((f"{name}: {kind.label_in_a_sentence}", *texts, moved))
    return tuple(rows)


def _paired(
    before: Sequence[Plan], after: Sequence[Plan]
) -> Iterator[tuple[str, Plan | None, Plan | None]]:
    """By name. Where a run's plans have no names of their own, by their place in the table."""
    old, new = (dict(zip(plan_names(plans), plans, strict=True)) for plans in (before, after))
    if all(plan.name for plan in (*before, *after)) and old.keys() & new.keys():
        yield from ((name, old.get(name), new.get(name)) for name in new | old)
    else:
        yield from zip_longest(plan_names(max(after, before, key=len)), before, after)
