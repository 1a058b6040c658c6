"""The price history: the tables that were in force on other days, or for some members only."""

from collections.abc import Sequence
from datetime import date
from itertools import combinations
from typing import Annotated, Self

from pydantic import ConfigDict, Field, model_validator

from fareplan.errors import InputError, did_you_mean
from fareplan.pricing.plans.plan import Plan, plan_names
from fareplan.pricing.plans.tariff import optional
from fareplan.validation import Frozen, Number

Percent = Annotated[Number, Field(gt=-100, le=1000)]


class PastPlan(Plan):
    became: str | None = optional()  # its name today, if that is another


class Spell(Frozen):
    """When an entry of the history held, and for whom. Both days are included."""

    model_config = ConfigDict(serialize_by_alias=True)

    first: date | None = Field(None, alias="from")
    until: date
    members: str | None = optional()  # a file of ids; without one it held for everybody

    @property
    def start(self) -> date:
        return self.first or date.min

    @property
    def days_in_words(self) -> str:
        return f"{self.first} to {self.until}" if self.first else f"until {self.until}"

    def overlaps(self, first: date, last: date) -> bool:
        return self.start <= last and first <= self.until

    def covers(self, first: date, last: date) -> bool:
        return self.start <= first and last <= self.until


class Entry(Spell):
    """One `[[price_history]]`. Once `run` has been looked up, `plans` holds that run's table."""

    plans: Annotated[tuple[PastPlan, ...], Field(min_length=1)] | None = optional()
    percent: Percent | None = optional()
    run: str | None = optional()

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if (self.percent is None) == (self.plans is None and self.run is None):
            raise ValueError("needs one of 'plans', 'percent' and 'run'")
        if self.percent == 0:
            raise ValueError("has a 'percent' of 0, which changes no price")
        if self.members and not self.first:
            raise ValueError("is a trial, and needs the day that it began, 'from'")
        if self.until < self.start:
            raise ValueError(f"ends on {self.until}, before it begins on {self.first}")
        return self


class Timeline(Frozen):
    """A history without its prices: all that it takes to say who was on which plan, and when."""

    names: tuple[str, ...]
    places: tuple[int, ...]  # of each name, among today's plans
    spells: tuple[Spell, ...]


def entry_name(number: int, entry: Spell) -> str:
    """As messages name it. Entries are numbered from 1, so that 0 can stand for none."""
    return f"'price_history[{number - 1}]' ({entry.days_in_words})"


class History:
    """Which prices a plan's name stood for, under each entry.

    `names` are today's plans, and after them the names that only old tables have.
    """

    def __init__(self, today: Sequence[Plan], entries: Sequence[Entry] = ()) -> None:
        self.today, self.entries = tuple(today), dict(enumerate(entries, start=1))
        self._today_place = {name: p for p, name in enumerate(plan_names(today))}
        for number, entry in self.entries.items():
            for name, plan in zip(plan_names(entry.plans or ()), entry.plans or (), strict=True):
                self._learn_the_name(name, plan.became, entry_name(number, entry))
            if len(set(plan_names(entry.plans or ()))) < len(entry.plans or ()):
                raise InputError(f"{entry_name(number, entry)} has two plans with the same name.")
        self.names, self.places = list(self._today_place), list(self._today_place.values())
        for_everybody = [item for item in self.entries.items() if not item[1].members]
        for one, other in combinations(for_everybody, 2):
            if one[1].overlaps(other[1].start, other[1].until):
                raise InputError(
                    f"{entry_name(*one)} and {entry_name(*other)} overlap, and both are for "
                    "everybody. 'until' is an entry's last day."
                )

    @property
    def all_plans(self) -> list[Plan]:
        return [*self.today, *(p for entry in self.entries.values() for p in entry.plans or ())]

    @property
    def timeline(self) -> Timeline:
        own = set(Spell.model_fields)
        spells = (Spell(**entry.model_dump(include=own)) for entry in self.entries.values())
        return Timeline(names=tuple(self.names), places=tuple(self.places), spells=tuple(spells))

    def plan(self, name: int, change: int = 0, trial: int = 0) -> Plan | None:
        """Of the name at this place, under an entry for everybody and then one for some members.

        None if that table had no such plan. A trial need only list the plans that it changed.
        """
        plan: Plan | None = self.today[self.places[name]]
        for entry in (self.entries[number] for number in (change, trial) if number):
            if entry.percent is not None:
                plan = plan and plan.scaled(1 + entry.percent / 100)
            else:
                plan = self._among(entry.plans or (), name) or (plan if entry.members else None)
        return plan

    def required_plan(self, name: int, change: int, trial: int) -> Plan:
        if plan := self.plan(name, change, trial):
            return plan
        raise InputError(
            f"{entry_name(change, self.entries[change])} has no plan '{self.names[name]}', which "
            "trips of those days name. Add it, or give the plan that it was a 'became'."
        )

    def change_on(self, day: date) -> int:
        """The entry for everybody that held then."""
        held = (n for n, e in self.entries.items() if not e.members and e.covers(day, day))
        return next(held, 0)

    def _among(self, plans: Sequence[Plan], name: int) -> Plan | None:
        """An export may show old trips under a plan's new name, or new trips under its old one."""
        by_name = dict(zip(plan_names(plans), plans, strict=True))
        alike = (by_name[n] for n in by_name if self._today_place[n] == self.places[name])
        return by_name.get(self.names[name]) or next(alike, None)

    def _learn_the_name(self, name: str, became: str | None, entry: str) -> None:
        """`became` may name a plan that another entry has renamed in turn."""
        current = plan_names(self.today)
        heirs = [n for n, plan in zip(current, self.today, strict=True) if plan.like == name]
        renamed = {p.name: p.became for e in self.entries.values() for p in e.plans or ()}
        now = became or (name if name in current else next(iter(heirs), name))
        for _ in renamed:
            now = now if now in current else renamed.get(now) or now
        if now not in current:
            remedy = "" if became else " Give it a 'became', or give today's plan a 'like'."
            raise InputError(
                f"{entry} {'says that a plan became' if became else 'has a plan'} '{now}', which "
                f"is not one of today's plans.{did_you_mean(now, current)}{remedy}"
            )
        if self._today_place.setdefault(name, current.index(now)) != current.index(now):
            raise InputError(
                f"{entry} says that '{name}' became '{now}', but that name also stands for "
                f"'{current[self._today_place[name]]}'. The log could not tell them apart."
            )
