"""All settings, checked as a whole."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field, model_validator

from fareplan.pricing.plans.history import Entry
from fareplan.pricing.plans.money import Tax
from fareplan.pricing.plans.plan import Plan
from fareplan.pricing.solving.rules import Rules
from fareplan.settings.demand import Areas, Assignment, CoefficientSettings, Periods, Segments
from fareplan.settings.fleet import Fleet
from fareplan.settings.gbfs import Gbfs
from fareplan.settings.market import Market
from fareplan.settings.operations import Checks, Resources, Schedule, StudySettings
from fareplan.settings.pricing import Confidence, Costs, Menu, ModelSettings, NextCosts, Solver
from fareplan.settings.source import Cleaning, Download, Source
from fareplan.validation import Frozen


def _currency(code: str) -> str:
    if len(code) != 3 or not (code.isascii() and code.isalpha()):
        raise ValueError("should be a three-letter ISO 4217 code, such as USD")
    return code.upper()


class Settings(Frozen):
    format_version: Literal[1] = Field(1, description="The version of this file's format.")
    currency: Annotated[str, AfterValidator(_currency)] = Field(
        "EUR", description="The ISO 4217 code shown with prices. Amounts are never converted."
    )
    current_plans: tuple[Plan, ...] = Field(
        (), description="Today's table, as [[current_plans]] entries with a plan's keys and a name."
    )
    price_history: tuple[Entry, ...] = Field(
        (), description="Calibrated model: earlier tables and trials, as [[price_history]] entries."
    )
    tax: Tax = Tax()
    source: Source = Source()
    download: Download = Download()
    cleaning: Cleaning = Cleaning()
    periods: Periods = Periods()
    areas: Areas = Areas()
    assignment: Assignment = Assignment()
    segments: Segments = Segments()
    coefficients: CoefficientSettings = CoefficientSettings()
    costs: Costs = Costs()
    next_costs: NextCosts = NextCosts()
    menu: Menu = Menu()
    model: ModelSettings = ModelSettings()
    market: Market = Market()
    fleet: Fleet = Fleet()
    rules: Rules = Rules()
    solver: Solver = Solver()
    confidence: Confidence = Confidence()
    checks: Checks = Checks()
    schedule: Schedule = Schedule()
    study: StudySettings = StudySettings()
    resources: Resources = Resources()
    gbfs: Gbfs = Gbfs()

    @model_validator(mode="before")
    @classmethod
    def _tax_is_a_section(cls, fields: object) -> object:
        if isinstance(fields, dict) and (
            "vat" in fields or isinstance(fields.get("tax"), int | float)
        ):
            raise ValueError("tax is written as tax = { percent = 19, in_prices = true }")
        return fields

    @property
    def is_calibrated(self) -> bool:
        return self.model.kind == "calibrated"

    @property
    def counts_its_fleet(self) -> bool:
        """If the log lets it. Otherwise the fleet follows the members."""
        ratios = self.costs.vehicles_per_customer, self.next_costs.vehicles_per_customer
        return ratios == (None, None)

    @property
    def side_files(self) -> list[str]:
        """The files that the settings name, other than trips."""
        source = self.source
        named = (
            source.zone_lookup,
            source.zone_shapes,
            source.members,
            source.fleet,
            self.coefficients.file,
            self.menu.chosen,
            self.menu.start,
            self.fleet.chosen,
        )
        return [name for name in (*named, *(e.members for e in self.price_history)) if name]

    @property
    def of_the_problem(self) -> tuple[Menu, Costs, ModelSettings, Rules, tuple[Plan, ...]]:
        """The sections that make a pricing problem of a demand model."""
        return self.menu, self.costs, self.model, self.rules, self.current_plans

    @property
    def asks_for_an_assessment(self) -> bool:
        return bool(self.current_plans or self.rules != Rules() or self.confidence.draws)
