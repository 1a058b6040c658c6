"""A run of the calibrated model, for the terminal, the UI, the report and the run's folder."""

import shutil
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from fareplan.calibrated.answer.cautions import cautions
from fareplan.calibrated.learning.evidence import Contrast
from fareplan.files.text import write_json
from fareplan.pricing.plans.plan import plan_names
from fareplan.report.calibrated import advice, budget, choices, market, stations
from fareplan.report.calibrated.board import calibrated_board
from fareplan.report.calibrated.facts import CalibratedFacts
from fareplan.report.calibrated.inputs import inputs_table
from fareplan.report.calibrated.learning import (
    contrast_chart,
    gain_chart,
    hindsight_table,
    learning_table,
)
from fareplan.report.charts import Chart
from fareplan.report.formats import Description, Page, Table
from fareplan.report.prices import beside_the_optimisers, profit_table
from fareplan.report.record import Records
from fareplan.store.database import Database
from fareplan.store.runs import Summary


class CalibratedRecord(CalibratedFacts):
    template, solving_stage = "calibrated.html", "search"

    @property
    def customers(self) -> int:
        return self.terms.log.customers

    @property
    def summary(self) -> Summary:
        found = self.solution.market
        own = found.menu.model_dump(include={"leavers", "joiners", "revenue"})
        own |= {"goal": found.goal, "trips_made": found.menu.trips}
        lost = found.fleet and found.fleet.new_trips_lost
        return super().summary.model_copy(update=own | {"trips_lost": lost})

    @cached_property
    def description(self) -> Description:
        found, currency = self.solution.market, self.settings.currency
        cars, chosen = (
            stations.cars_in_words(found.fleet, label=self.label_of),
            self.solution.chosen,
        )
        others = stations.optimisers_cars(
            found.fleet, chosen.optimiser_cars if chosen else None, self.label_of
        )
        return Description(
            market.prices_beside_today(found, currency, self.terms.decimals),
            [
                market.figures_table(found, self.terms),
                *beside_the_optimisers(self.solution, currency, goal=self.terms.goal, cars=others),
                advice.changes_table(self),
                *filter(None, [choices.by_changes_table(self)]),
            ],
            advice.headline(self),
            [
                *self._main_remarks(cars),
                market.who_pays(self.advice.bills, self.terms),
                advice.standing(self),
            ],
            cautions(self.terms, self.solution),
            [advice.how_sure(self), choices.what_holds(self)],
        )

    @property
    def lead(self) -> str:
        """Of the analyst's part, in which stations have a section of their own."""
        fleet = self.solution.market.fleet
        cars = "" if fleet and fleet.stations else stations.cars_in_words(fleet)
        return " ".join([*self._main_remarks(cars), advice.standing(self)])

    def _main_remarks(self, cars: str) -> list[str]:
        found = self.solution.market
        if self.solution.chosen:  # the bolder table is bolder than the optimiser's, not than this
            found = found.model_copy(update={"bolder": None})
        return market.main_remarks(found, self.terms, cars, self.settings.currency)

    @property
    def learning_tables(self) -> list[Table]:
        names = plan_names(self.terms.current_plans)
        past = [hindsight_table(self.hindsight, names)] if self.hindsight else []
        last_budget = budget.last_budget_table(self.hindsight) if self.hindsight else None
        return [learning_table(self.terms.learning), *past, *filter(None, [last_budget])]

    @property
    def budget_tables(self) -> list[Table]:
        months, basis = self.solution.market.budget, self.solution.market.budget_basis
        if months is None or basis is None:
            return []
        tables = budget.budget_table(months, basis, self.terms), budget.back_test_table(basis)
        return list(filter(None, tables))

    @property
    def bolder_table(self) -> Table | None:
        return market.bolder_table(
            self.solution.market, self.settings.currency, self.terms.decimals
        )

    def sheets(self) -> dict[str, Records]:
        found = self.solution.market
        sheets: dict[str, Records] = {"budget": [each.model_dump() for each in found.budget or ()]}
        if found.fleet and found.fleet.stations:
            sheets["stations"] = stations.station_records(found.fleet)
        return sheets

    @property
    def contrasts(self) -> dict[str, Contrast]:
        """By the names of their pictures."""
        return {f"contrast-{n}": each for n, each in enumerate(self.terms.evidence.contrasts)}

    def template_values(self) -> dict[str, Any]:
        return {
            "board": calibrated_board(self),
            "advice": advice,
            "market": market,
            "choices": choices,
            "stations": stations,
            "inputs": inputs_table(self),
        }

    def charts(self) -> dict[str, Chart]:
        """Also `bills`, `gain`, `budget` and the contrasts."""
        gain = gain_chart(self.advice.gain_map, self.terms.learning, self.words.unit)
        months = budget.budget_chart(self.solution.market.budget or (), self.terms)
        contrasts = {name: contrast_chart(each) for name, each in self.contrasts.items()}
        return (
            super().charts()
            | contrasts
            | {"bills": market.bills_chart(self.advice.bills), "gain": gain, "budget": months}
        )

    def pages(self, pictures: Mapping[str, bytes]) -> Iterator[Page]:
        said, groups = self.description, advice.groups_table(self)
        details = [
            profit_table(self.solution),
            self.bolder_table,
            choices.rule_costs_table(self),
            choices.levers_table(self),
        ]
        yield Page(
            "profit-and-gap",
            f"{said.headline} Status: {self.solution.status}.",
            [self.lead, *self.doubts_in_words, *said.tables, *details],
        )
        who_pays = market.who_pays(self.advice.bills, self.terms)
        by_member = (pictures["bills"], groups) if self.terms.has_customers else ()
        yield Page("who-pays-more", who_pays, [*by_member, self.note])
        yield Page(
            "how-sure",
            "The gain under other elasticities, and what was measured, estimated and assumed",
            [
                advice.how_sure(self),
                pictures["gain"],
                choices.firmness_table(self),
                inputs_table(self),
                advice.estimate_table(self),
            ],
        )
        yield Page(
            "how-members-react",
            "Both elasticities and the pace: what was measured, and what is used",
            [*self.learning_tables, *(pictures[name] for name in self.contrasts), self.note],
        )
        yield Page(
            "budget",
            "Twelve months under the new table, after the log's own",
            [pictures["budget"], *self.budget_tables, self.note],
        )
        if (fleet := self.solution.market.fleet) and fleet.stations:
            parts: list[str | Table] = [
                stations.cars_in_words(fleet, label=self.label_of),
                *stations.best_places(fleet, self.terms.goal, self.label_of),
                stations.margins_table(fleet, self.label_of, shown := stations.at_the_ends(fleet)),
                "These are the best and the worst stations." * (len(shown) < len(fleet.stations)),
            ]
            yield Page(
                "stations",
                "Trips lost, and what each station earns",
                [*filter(None, parts), self.note],
            )
        yield self.segments_page(groups, pictures)

    def answer(self) -> dict[str, Any]:
        """Two parts of the advice stand where the paper's model has them."""
        own = self.advice.model_dump(mode="json")
        shared = {key: own.pop(key) for key in ("today", "rule_costs")}
        own["hindsight"] = self.hindsight and self.hindsight.model_dump(mode="json")
        return super().answer() | shared | {"robustness": None, "advice": own}

    def write_instance(self, folder: Path) -> None:
        write_json(folder / "instance.json", self.terms.model_dump(mode="json"))
        if self.settings.menu.start:
            start = [plan.model_dump(mode="json") for plan in self.terms.start]
            write_json(folder / "start.json", {"plans": start})
        for name, stored in self.member_files.items():
            shutil.copyfile(stored, folder / name)

    def add_to_warehouse(self, db: Database) -> None:
        db.attach(**self.warehouse_files)
        db.set(plan_names=plan_names(self.terms.current_plans))
        db.run("warehouse_members.sql")
