from fareplan.calibrated.audit.comparison import Bills
from fareplan.calibrated.fit.instance import CalibratedInstance
from fareplan.calibrated.fit.log_months import Books, log_months
from fareplan.calibrated.fit.terms import calibrated_terms
from fareplan.calibrated.learning.evidence import Evidence
from fareplan.calibrated.model.members import MEMBER_FILES, MONTHS
from fareplan.pricing.plans.history import History
from fareplan.pricing.plans.money import Tax
from fareplan.settings.fleet import Patience
from fareplan.settings.market import Market
from fareplan.settings.pricing import Costs
from fareplan.stages.results import StageOutput, StageResult
from fareplan.tasks.plumbing.instances import census_of, members_today
from fareplan.tasks.stage import stage
from fareplan.trips.cleaning import Extent


@stage(
    cleaned=["extent.json"],
    enrolled=MEMBER_FILES,
    billed=["bills.json"],
    measured=["evidence.json"],
    counted=["census.json"],
)
def calibrate(
    out: StageOutput,
    cleaned: StageResult,
    enrolled: StageResult,
    billed: StageResult,
    measured: StageResult,
    counted: list[StageResult],
    history: History,
    market: Market,
    costs: Costs,
    tax: Tax,
    fleet: Patience,
) -> None:
    """Estimate how members choose their plans and how fast, and fit the model to today."""
    bills, extent = billed.read("bills.json", Bills), cleaned.read("extent.json", Extent)
    members, today = members_today(out, enrolled, history)
    evidence = measured.read("evidence.json", Evidence)
    cars = census_of(counted).fleet
    terms = calibrated_terms(
        members, today, bills, extent, history, evidence, market, costs, tax, cars, fleet.comes_back
    )
    months = tuple(log_months(CalibratedInstance(terms, members, today), bills, enrolled[MONTHS]))
    out.write("terms.json", terms.model_copy(update={"log_months": months}))
    out.write("books.json", Books(months=months, costs=terms.costs, overhead=terms.overhead))
