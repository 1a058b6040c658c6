"""All settings, checked as a whole."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from fareplan.pricing.instance import Rules
from fareplan.pricing.plan import Plan
from fareplan.settings.demand import Areas, Assignment, CoefficientSettings, Periods, Segments
from fareplan.settings.gbfs import Gbfs
from fareplan.settings.operations import Checks, Resources, Schedule, Study
from fareplan.settings.pricing import Confidence, Costs, Menu, ModelSettings, Solver
from fareplan.settings.source import Cleaning, Download, Source
from fareplan.validation import Frozen


def _currency(code: str) -> str:
    if len(code) != 3 or not (code.isascii() and code.isalpha()):
        raise ValueError("should be a three-letter ISO 4217 code, such as USD")
    return code.upper()


class Settings(Frozen):
    format_version: Literal[1] = Field(1, description="Of this file.")
    currency: Annotated[str, AfterValidator(_currency)] = Field(
        "EUR", description="The ISO 4217 code shown with prices. Nothing is converted."
    )
    current_plans: tuple[Plan, ...] = Field(
        (), description="Today's table, as [[current_plans]] entries with a menu's keys and a name."
    )
    source: Source = Source()
    download: Download = Download()
    cleaning: Cleaning = Cleaning()
    periods: Periods = Periods()
    areas: Areas = Areas()
    assignment: Assignment = Assignment()
    segments: Segments = Segments()
    coefficients: CoefficientSettings = CoefficientSettings()
    costs: Costs = Costs()
    menu: Menu = Menu()
    model: ModelSettings = ModelSettings()
    rules: Rules = Rules()
    solver: Solver = Solver()
    confidence: Confidence = Confidence()
    checks: Checks = Checks()
    schedule: Schedule = Schedule()
    study: Study = Study()
    resources: Resources = Resources()
    gbfs: Gbfs = Gbfs()
