from fareplan.calibrated.bills import Bills
from fareplan.calibrated.members import MEMBER_FILES, read_members
from fareplan.calibrated.problem import calibrated_terms
from fareplan.pricing.plan import Plan
from fareplan.settings.market import Market
from fareplan.settings.pricing import Costs
from fareplan.stages.results import StageOutput, StageResult
from fareplan.tasks.stage import stage
from fareplan.trips.cleaning import Extent


@stage(cleaned=["extent.json"], enrolled=MEMBER_FILES, billed=["bills.json"])
def calibrate(
    out: StageOutput,
    cleaned: StageResult,
    enrolled: StageResult,
    billed: StageResult,
    current_plans: tuple[Plan, ...],
    market: Market,
    costs: Costs,
) -> None:
    """Estimate how members choose their plans, and fit the model to today."""
    members = read_members(enrolled.files, len(current_plans))
    bills, extent = billed.read("bills.json", Bills), cleaned.read("extent.json", Extent)
    out.write("terms.json", calibrated_terms(members, bills, extent, current_plans, market, costs))
