"""A study of the paper's model as tables, each scenario with how well it is proven."""

import re

from fareplan.pricing.plans.plan import PAPER_PRICES
from fareplan.report import formats
from fareplan.report.findings import AXES, Findings, mean_prices
from fareplan.report.formats import Table
from fareplan.studies.scenario import Answer


class PaperFindings(Findings):
    def tables(self) -> list[Table]:
        study = self.study
        extra = [study.also_chart] if study.also_chart else []
        charted = (AXES[key] for key in extra)
        header = ("Scenario", "Status", "Gap", "Profit", *charted, "Base table loses")
        rows = []
        for row in self.rows:
            if answer := row.answer:
                figures = (f"{getattr(answer, key):,.2f}" for key in extra)
                cells = (
                    answer.status.replace("_", " "),
                    formats.gap(answer.gap or 0),
                    formats.count(answer.profit),
                    *figures,
                    _loss(answer),
                )
            else:
                cells = ("failed", *[""] * (len(header) - 2))
            rows.append((row.scenario.label, *cells))
        tables = [Table(study.title, header, tuple(rows), " ".join(self.notes()), labels=2)]
        if study.name == "betas":
            before = mean_prices(self.base_table)
            changes = tuple(
                (
                    re.sub(r" [a-z ]+×", " ×", scenario.label),
                    *(formats.change(before[k], v) for k, v in mean_prices(answer.plans).items()),
                )
                for scenario, answer in self.answered
            )
            note = "Against the base table. The last four are the minute fees, by area and period."
            title = "Change in each attribute's mean level"
            labels = (PAPER_PRICES[name].short_label for name in before)
            tables.append(Table(title, ("Scenario", *labels), changes, note))
        return tables

    def gain(self, before: Answer, after: Answer) -> str:
        if before.status == after.status == "optimal":
            return super().gain(before, after)
        least = formats.change(_bound(before), after.profit)
        return f"{least} to {formats.change(before.profit, _bound(after))}"


def _loss(answer: Answer) -> str:
    mark, loss = "" if answer.base_menu_allowed else " *", answer.base_menu_loss
    if answer.status != "optimal":
        least = max(loss, 0) if answer.base_menu_allowed else loss
        most = _bound(answer) - answer.base_menu_profit
        return f"{formats.count(least)} to {formats.count(most)}{mark}"
    share = f" ({formats.percent(loss / answer.profit)})" if answer.profit else ""
    return formats.count(loss) + share + mark


def _bound(answer: Answer) -> float:
    assert answer.bound is not None  # the paper's model always has one
    return answer.bound
