from fareplan.calibrated.audit.comparison import Bills
from fareplan.calibrated.learning.evidence import Evidence
from fareplan.calibrated.learning.measure import evidence_of
from fareplan.calibrated.learning.panel import Panel
from fareplan.calibrated.log.enrolment import Membership
from fareplan.calibrated.model.members import MEMBER_FILES, read_members
from fareplan.pricing.plans.history import History
from fareplan.stages.results import StageOutput, StageResult
from fareplan.tasks.stage import stage
from fareplan.trips.cleaning import Extent


@stage(cleaned=["extent.json"], enrolled=[*MEMBER_FILES, "membership.json"], billed=["bills.json"])
def measure(
    out: StageOutput,
    cleaned: StageResult,
    enrolled: StageResult,
    billed: StageResult,
    history: History,
) -> None:
    """Measure both elasticities where the log spans other prices, or say why it cannot be done."""
    evidence = Evidence()
    if history.entries:
        months = enrolled.read("membership.json", Membership).months
        panel = Panel.read(enrolled.files, months, history)
        has_customers = cleaned.read("extent.json", Extent).has_customers
        members = read_members(enrolled.files, history, as_faced=False)
        leaks = billed.read("bills.json", Bills).leaks
        evidence = evidence_of(panel, members, history, has_customers, leaks)
    out.write("evidence.json", evidence)
