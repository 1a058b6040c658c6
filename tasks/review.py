from pathlib import Path

from fareplan.calibrated.advice.hindsight import Happenings, beside_the_budget, hindsight
from fareplan.calibrated.answer.budget import BudgetMonth
from fareplan.calibrated.audit.comparison import Bills
from fareplan.calibrated.fit.instance import CalibratedInstance
from fareplan.calibrated.fit.log_months import Books
from fareplan.calibrated.learning.panel import Panel
from fareplan.calibrated.log.enrolment import Membership
from fareplan.calibrated.model.members import MEMBER_FILES, read_members
from fareplan.files.text import read_document
from fareplan.pricing.plans.history import History
from fareplan.pricing.plans.money import Tax
from fareplan.stages.results import StageOutput, StageResult
from fareplan.tasks.stage import stage


@stage(enrolled=[*MEMBER_FILES, "membership.json"], billed=["bills.json"], fitted=["books.json"])
def review(
    out: StageOutput,
    enrolled: StageResult,
    billed: StageResult,
    fitted: StageResult,
    history: History,
    tax: Tax,
    entry: int,
    earlier_run: tuple[Path, ...],
    budget: tuple[BudgetMonth, ...],
) -> None:
    """Set an earlier run's forecast and its budget beside what happened."""
    instance_file = earlier_run[0]
    earlier = CalibratedInstance.beside(read_document(instance_file), instance_file)
    panel = Panel.read(enrolled.files, enrolled.read("membership.json", Membership).months, history)
    takings = billed.read("bills.json", Bills).takings_by_day
    members = read_members(enrolled.files, history, as_faced=False)
    log = Happenings(panel, members, takings, tax.kept_of_prices)
    months = tuple(beside_the_budget(budget, fitted.read("books.json", Books)))
    found = hindsight(entry, earlier, history, log).model_copy(update={"budget": months})
    out.write("hindsight.json", found)
