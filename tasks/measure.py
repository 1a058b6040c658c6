from fareplan.calibrated.audit.comparison import Bills
from fareplan.calibrated.learning.evidence import Evidence
from fareplan.calibrated.learning.measure import evidence_of
from fareplan.calibrated.learning.panel import Panel
from fareplan.calibrated.log.enrolment import Membership
from fareplan.calibrated.model.members import MEMBER_FILES, read_members
from fareplan.pricing.plans.history import Entry, History
from fareplan.pricing.plans.plan import Plan
from fareplan.stages.results import StageOutput, StageResult
from fareplan.tasks.stage import stage
from fareplan.trips.cleaning import Extent


@stage(cleaned=["extent.json"], enrolled=[*MEMBER_FILES, "membership.json"], billed=["bills.json"])
def measure(
    out: StageOutput,
    cleaned: StageResult,
    enrolled: StageResult,
    billed: StageResult,
    current_plans: tuple[Plan, ...],
    price_history: tuple[Entry, ...],
) -> None:
    """Measure both elasticities where the log spans other prices, or say why it cannot be done."""
    history, evidence = History(current_plans, price_history), Evidence()
    if price_history:
        months = enrolled.read("membership.json", Membership).months
        panel = Panel.read(enrolled.files, months, history)
        has_customers = cleaned.read("extent.json", Extent).has_customers
        members = read_members(enrolled.files, history, as_faced=False)
        leaks = billed.read("bills.json", Bills).leaks
        evidence = evidence_of(panel, members, history, has_customers, leaks)
    out.write("evidence.json", evidence)
