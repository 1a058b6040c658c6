"""A run of the paper's model, for the terminal, the UI, the report and the run's folder."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from fareplan.files.text import write_json
from fareplan.paper.cautions import cautions
from fareplan.pricing.plans.parts import TRIP_TYPES
from fareplan.pricing.plans.plan import PAPER_PRICES
from fareplan.pricing.saved.documents import write_coefficients
from fareplan.report.folder.warehouse import add_table
from fareplan.report.formats import Description, Page, change, count, counted, signed
from fareplan.report.paper import outcome
from fareplan.report.paper.assessment import assessment_tables
from fareplan.report.paper.assumptions import about_choice, about_costs, costs_in_words
from fareplan.report.paper.board import paper_board
from fareplan.report.paper.facts import PaperFacts
from fareplan.report.paper.segments import coefficient_cells, segments_table
from fareplan.report.prices import beside_the_optimisers, fleet, profit_table, proof
from fareplan.report.record import Assumption
from fareplan.report.shading import GREEN, RED, scale
from fareplan.store.database import Database


class PaperRecord(PaperFacts):
    template, solving_stage = "paper.html", "solve"

    @property
    def customers(self) -> int:
        if self.extent.has_customers:
            return self.segmentation.customers
        return round(sum(segment.customers for segment in self.instance.segments))

    @cached_property
    def description(self) -> Description:
        new, today, currency = self.solution, self.assessment.today, self.settings.currency
        members = counted(new.members, "member")
        text = f"Monthly profit {count(new.profit)} {currency}, from {members} and {fleet(new)}."
        if today:
            gain = f"{signed(new.profit - today.profit)} ({change(today.profit, new.profit)})"
            text += f" Against today's plans: {gain}."
        prices = outcome.prices_of(self.instance, new.plans, currency)
        tables = assessment_tables(self.assessment, new, self.instance.rules)
        tables += beside_the_optimisers(new, currency, self.instance.registration_months)
        joined = f"Of the {counted(self.customers, 'customer')}, {count(new.members)} join a plan."
        doubts = cautions(self.instance, new)
        return Description(prices, tables, text, [proof(new)], doubts, [joined])

    def template_values(self) -> dict[str, Any]:
        return {
            "board": paper_board(self),
            "outcome": outcome,
            "costs": costs_in_words(self.settings),
            "segments": segments_table(self.instance.segments, self.extent.has_customers),
            "coefficients": coefficient_cells(self.instance.segments),
            "coefficient_labels": ["Joining", *(p.short_label for p in PAPER_PRICES.values())],
            "coefficient_scale": [*scale(RED)[:0:-1], *scale(GREEN)],
        }

    def pages(self, pictures: Mapping[str, bytes]) -> Iterator[Page]:
        said, solution = self.description, self.solution
        yield Page(
            "profit-and-gap",
            f"{said.headline} Status: {solution.status.replace('_', ' ')}.",
            [proof(solution), *self.doubts_in_words, profit_table(solution), *said.tables],
        )
        segments = segments_table(self.instance.segments, self.extent.has_customers)
        yield self.segments_page(segments, pictures)

    def own_assumptions(self) -> Iterable[Assumption]:
        return (*about_costs(self.settings), *about_choice(self.settings))

    def answer(self) -> dict[str, Any]:
        return super().answer() | self.assessment.model_dump(mode="json")

    def write_instance(self, folder: Path) -> None:
        write_json(folder / "instance.json", self.instance.model_dump(mode="json"))
        write_coefficients(folder / "coefficients.csv", self.instance.segments, self.note)

    def add_to_warehouse(self, db: Database) -> None:
        demand = [
            {
                "segment": g,
                "trip_type": trip_type,
                "segment_customers": segment.customers,
                "trips_a_month": segment.trips[t],
                "minutes_per_trip": segment.minutes_per_trip[t],
                "km_per_trip": segment.km_per_trip[t],
            }
            for g, segment in enumerate(self.instance.segments, start=1)
            for t, trip_type in enumerate(TRIP_TYPES)
        ]
        add_table(db, "demand", demand)
