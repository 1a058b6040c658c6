"""What `solve` and `evaluate` print for a calibrated run."""

from fareplan.calibrated.cautions import cautions
from fareplan.calibrated.figures import CalibratedEvaluation, CalibratedSolution
from fareplan.calibrated.instance import CalibratedInstance
from fareplan.cli import terminal
from fareplan.pricing.solution import Outcome
from fareplan.report import prices as menu_tables
from fareplan.report.calibrated import market as market_tables
from fareplan.report.formats import count


def show_answer(instance: CalibratedInstance, answer: Outcome, as_json: bool) -> None:
    assert isinstance(answer, CalibratedSolution | CalibratedEvaluation)
    if isinstance(answer, CalibratedSolution):
        doubts, steps, remarks = cautions(instance.terms, answer), [], [menu_tables.proof(answer)]
    else:
        doubts, steps = list(answer.warnings), [menu_tables.steps_table(answer)]
        remarks = [f"Outside the rules: {departure}." for departure in answer.departures]
    if as_json:
        more = {"note": instance.note, "warnings": doubts}
        terminal.emit_json(answer.model_dump(mode="json") | more)
    else:
        prices = market_tables.prices_beside_today(answer.market)
        terminal.show([*steps, prices, market_tables.figures_table(answer.market)])
        terminal.out.print()
        gain = market_tables.gain_in_words(answer.market)
        terminal.say(f"Monthly profit {count(answer.profit)}. It earns {gain}.", style="bold")
        for remark in (*remarks, instance.note):
            terminal.say(remark)
    terminal.caution(doubts)
