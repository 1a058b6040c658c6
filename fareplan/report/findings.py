"""A finished study as records, tables and a chart."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from fareplan.pricing.plan import PAPER_PRICES, Plan
from fareplan.report import formats
from fareplan.report.charts import Chart, Panel, Series
from fareplan.report.formats import Table
from fareplan.report.prices import plan_in_a_line
from fareplan.studies.catalogue import Scenario, Study
from fareplan.studies.scenario import Answer

_AXES = {
    "profit": "Monthly profit",
    "served_percent": "Trips served, %",
    "profit_per_trip": "Profit per trip",
    "members": "Members",
}
_NOT_PROVEN = "Each table was found by a heuristic search, and none is proven best."


@dataclass(frozen=True)
class Finding:
    scenario: Scenario
    answer: Answer | None
    error: str = ""
    cached: bool = False


@dataclass(frozen=True)
class Findings:
    study: Study
    base_menu: Sequence[Plan]
    rows: Sequence[Finding]
    is_calibrated: bool = False

    @property
    def answered(self) -> list[tuple[Scenario, Answer]]:
        return [(row.scenario, row.answer) for row in self.rows if row.answer]

    @property
    def caveat(self) -> str:
        return self.study.caveat(self.is_calibrated)

    def records(self) -> list[dict[str, Any]]:
        """One for each scenario, all with the same keys."""
        figures = [key for key in Answer.model_fields if key not in ("plans", "status")]
        records = []
        for row in self.rows:
            answer = row.answer
            before, after = (
                _mean_prices(self.base_menu),
                _mean_prices(answer.plans if answer else ()),
            )
            record = {
                "scenario": row.scenario.label,
                "status": answer.status if answer else "failed",
            }
            records.append(
                record
                | {key: getattr(answer, key, None) for key in (*figures, "base_menu_loss")}
                | {f"mean_{name}": after.get(name) for name in before}
                | {
                    f"change_{name}": after[name] / old - 1 if old and after else None
                    for name, old in before.items()
                }
                | {"menu": "; ".join(map(plan_in_a_line, answer.plans if answer else ()))}
                | {"error": row.error}
            )
        return records

    def tables(self) -> list[Table]:
        study = self.study
        if self.is_calibrated:
            return [self._frontier_table() if study.name == "frontier" else self._searches_table()]
        extra = [study.also_chart] if study.also_chart else []
        header = (
            "Scenario",
            "Status",
            "Gap",
            "Profit",
            *map(_AXES.__getitem__, extra),
            "Base menu loses",
        )
        rows = []
        for row in self.rows:
            if answer := row.answer:
                figures = (f"{getattr(answer, key):,.2f}" for key in extra)
                cells = (
                    answer.status.replace("_", " "),
                    formats.gap(answer.gap),
                    formats.count(answer.profit),
                    *figures,
                    _loss(answer),
                )
            else:
                cells = ("failed", *[""] * (len(header) - 2))
            rows.append((row.scenario.label, *cells))
        tables = [Table(study.title, header, tuple(rows), " ".join(self._notes()), labels=2)]
        if study.name == "betas":
            before = _mean_prices(self.base_menu)
            changes = tuple(
                (
                    re.sub(r" [a-z ]+×", " ×", scenario.label),
                    *(formats.change(before[k], v) for k, v in _mean_prices(answer.plans).items()),
                )
                for scenario, answer in self.answered
            )
            note = "Against the base menu. The last four are the minute fees, by area and period."
            title = "Change in each attribute's mean level"
            tables.append(
                Table(
                    title,
                    ("Scenario", *(PAPER_PRICES[name].short_label for name in before)),
                    changes,
                    note,
                )
            )
        return tables

    def chart(self) -> Chart:
        answered = self.answered
        if self.study.name == "frontier":
            points = sorted((answer.members, answer.profit) for _, answer in answered)
            panel = Panel(y_label=_AXES["profit"], series=(Series(points=points),))
            return Chart(x_label=self.study.x_label, panels=(panel,))
        if any(scenario.x is None for scenario, _ in answered):
            bars = tuple((scenario.label, answer.profit) for scenario, answer in answered)
            return Chart(panels=(Panel(y_label=_AXES["profit"], bars=bars),))
        panels = []
        for key in filter(None, ("profit", self.study.also_chart)):
            series = [
                Series(
                    name=name,
                    points=sorted(
                        (s.x or 0, getattr(a, key)) for s, a in answered if s.series == name
                    ),
                )
                for name in dict.fromkeys(scenario.series for scenario, _ in answered)
            ]
            panels.append(Panel(y_label=_AXES[key], series=tuple(series)))
        return Chart(x_label=self.study.x_label, panels=tuple(panels), from_zero=True)

    def _searches_table(self) -> Table:
        """A heuristic's gap says nothing of the differences between scenarios, and is left out."""
        rows = tuple(
            (
                row.scenario.label,
                formats.count(answer.profit),
                _members(answer),
                formats.count(answer.base_menu_loss) + ("" if answer.base_menu_allowed else " *"),
            )
            if (answer := row.answer)
            else (row.scenario.label, "failed", "", "")
            for row in self.rows
        )
        note = " ".join([_NOT_PROVEN, *self._notes()])
        return Table(
            self.study.title, ("Scenario", "Profit", "Members", "Base menu loses"), rows, note
        )

    def _frontier_table(self) -> Table:
        rows: list[tuple[str, ...]] = []
        before = None
        for row in self.rows:
            if row.answer is None:
                rows.append((row.scenario.label, "none found", "", "", ""))
                continue
            answer, first = row.answer, self.answered[0][1]
            more = answer.members - before.members if before else 0
            each = f"{(before.profit - answer.profit) / more:z,.2f}" if before and more > 0 else ""
            figures = map(formats.count, (answer.profit, first.profit - answer.profit))
            rows.append((row.scenario.label, _members(answer), *figures, each))
            before = answer
        header = ("Floor", "Members", "Profit", "Given up", "For each member more")
        note = "The last column is the monthly cost of each member gained since the row above."
        unmet = [f"{row.scenario.label}: {row.error}" for row in self.rows if row.error]
        return Table(
            self.study.title, header, tuple(rows), " ".join([note, _NOT_PROVEN, *unmet[:1]])
        )

    def _notes(self) -> Iterator[str]:
        if self.study.name == "flat-rate":
            pairs = zip(self.rows[::2], self.rows[1::2], strict=True)
            gains = [
                f"{_gain(flat.answer, free.answer, self.is_calibrated)} "
                f"({free.scenario.label.split(',')[0].lower()})"
                for free, flat in pairs
                if free.answer and flat.answer
            ]
            yield f"Gain over flat fees: {', '.join(gains)}."
        yield "The last column is what the base menu earns less than the scenario's own best."
        if any(not answer.base_menu_allowed for _, answer in self.answered):
            yield "(*) The scenario does not allow the base menu, which may then earn more."
        yield from (f"{row.scenario.label}: {row.error}" for row in self.rows if row.error)


def _mean_prices(plans: Sequence[Plan]) -> dict[str, float]:
    by_price = zip(*(plan.values for plan in plans), strict=True)
    return {
        name: round(fmean(values), 9) for name, values in zip(PAPER_PRICES, by_price, strict=False)
    }


def _members(answer: Answer) -> str:
    return f"{answer.members:,} ({answer.leavers:,} leave, {answer.joiners:,} join)"


def _gain(before: Answer, after: Answer, as_found: bool) -> str:
    if as_found or before.status == after.status == "optimal":
        return formats.change(before.profit, after.profit)
    least = formats.change(before.bound, after.profit)
    return f"{least} to {formats.change(before.profit, after.bound)}"


def _loss(answer: Answer) -> str:
    mark, loss = "" if answer.base_menu_allowed else " *", answer.base_menu_loss
    if answer.status != "optimal":
        least = max(loss, 0) if answer.base_menu_allowed else loss
        most = answer.bound - answer.base_menu_profit
        return f"{formats.count(least)} to {formats.count(most)}{mark}"
    share = f" ({formats.percent(loss / answer.profit)})" if answer.profit else ""
    return formats.count(loss) + share + mark
