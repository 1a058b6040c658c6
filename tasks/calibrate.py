from fareplan.calibrated.bills import Bills
from fareplan.calibrated.learning.evidence import Evidence
from fareplan.calibrated.members import MEMBER_FILES, read_members
from fareplan.calibrated.problem import calibrated_terms
from fareplan.pricing.history import Entry, History
from fareplan.pricing.money import Tax
from fareplan.pricing.plan import Plan
from fareplan.settings.market import Market
from fareplan.settings.pricing import Costs
from fareplan.stages.results import StageOutput, StageResult
from fareplan.tasks.stage import stage
from fareplan.trips.cleaning import Extent


@stage(
    cleaned=["extent.json"],
    enrolled=MEMBER_FILES,
    billed=["bills.json"],
    measured=["evidence.json"],
)
def calibrate(
    out: StageOutput,
    cleaned: StageResult,
    enrolled: StageResult,
    billed: StageResult,
    measured: StageResult,
    current_plans: tuple[Plan, ...],
    price_history: tuple[Entry, ...],
    market: Market,
    costs: Costs,
    tax: Tax,
) -> None:
    """Estimate how members choose their plans and how fast, and fit the model to today."""
    history = History(current_plans, price_history)
    bills, extent = billed.read("bills.json", Bills), cleaned.read("extent.json", Extent)
    members, evidence = (
        read_members(enrolled.files, history),
        measured.read("evidence.json", Evidence),
    )
    out.write(
        "terms.json",
        calibrated_terms(members, bills, extent, history, evidence, market, costs, tax),
    )
