from fareplan.calibrated.audit.comparison import Bills
from fareplan.calibrated.fit.terms import calibrated_terms
from fareplan.calibrated.learning.evidence import Evidence
from fareplan.calibrated.model.members import MEMBER_FILES
from fareplan.pricing.plans.history import History
from fareplan.pricing.plans.money import Tax
from fareplan.settings.market import Market
from fareplan.settings.pricing import Costs
from fareplan.stages.results import StageOutput, StageResult
from fareplan.tasks.plumbing.instances import members_today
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
    history: History,
    market: Market,
    costs: Costs,
    tax: Tax,
) -> None:
    """Estimate how members choose their plans and how fast, and fit the model to today."""
    bills, extent = billed.read("bills.json", Bills), cleaned.read("extent.json", Extent)
    members, today = members_today(out, enrolled, history)
    evidence = measured.read("evidence.json", Evidence)
    terms = calibrated_terms(members, today, bills, extent, history, evidence, market, costs, tax)
    out.write("terms.json", terms)
