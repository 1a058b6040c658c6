"""Invented markets whose truth is known, as an operator's files and settings."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np

from fareplan.files.text import as_toml
from fareplan.months import add_months
from fareplan.pricing.plans.history import Entry, History
from fareplan.samples.operator import customer_ids, operator_plans
from fareplan.samples.people import Habits, People, choose
from fareplan.samples.simulation import simulate
from fareplan.settings.pricing import Costs

TRIAL = {"from": "2025-10-01", "until": "2025-12-31", "percent": -20, "members": "trial.csv"}


@dataclass
class World:
    people_count: int = 6000
    seed: int = 0
    habits: Habits = field(default_factory=Habits)
    plans: list = field(default_factory=operator_plans)
    costs: Costs = field(
        default_factory=lambda: Costs(
            fuel_per_km=0.1, per_minute=0.035, vehicles_per_customer=0.005
        )
    )
    months: int = 12

    def __post_init__(self):
        random = np.random.default_rng(self.seed)
        trips = random.lognormal(0.8, 1.0, self.people_count).clip(max=50)
        self.people = People(trips, self.plans, self.habits, random)
        self._first_plan = choose(self.people.chances(self.plans), random)

    def live(self, folder, *entries, seed=0):
        """Write a year under these entries of the history. A trial has a random half of the people.

        Returns the settings file, and each person's plan at the end.
        """
        random = np.random.default_rng([self.seed, seed])
        history = History(self.plans, [Entry.model_validate(entry) for entry in entries])
        half = random.permutation(self.people_count) % 2 == 0
        groups = {number: half for number, entry in history.entries.items() if entry.members}
        months = [add_months(date(2025, 1, 1), later) for later in range(self.months)]
        made = simulate(self.people, self._first_plan, history, groups, months, random)
        made.bookings.write_parquet(folder / "bookings.parquet")
        made.members.write_csv(folder / "members.csv")
        drawn = set(customer_ids(np.flatnonzero(half))) & set(made.members["id"])
        (folder / "trial.csv").write_text("\n".join(["id", *sorted(drawn)]))
        settings = {
            "model.kind": "calibrated",
            "source.members": "members.csv",
            "menu.flat_minute_fee": True,
            "rules.max_price_change_percent": 20,
            "costs": self.costs.model_dump(mode="json"),
            "current_plans": [plan.model_dump(mode="json") for plan in self.plans],
            "price_history": [e.model_dump(mode="json") for e in history.entries.values()],
        }
        text = "\n".join(f"{k} = {as_toml(v)}" for k, v in settings.items())
        (folder / "fareplan.toml").write_text(text.replace("from = null, ", ""))
        return folder / "fareplan.toml", made.last_plan
