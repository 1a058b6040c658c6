"""A finished study as records, tables and a chart."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from fareplan.pricing.plans.plan import PAPER_PRICES, Plan
from fareplan.report import formats
from fareplan.report.charts import Chart, Panel, Series
from fareplan.report.formats import Table
from fareplan.report.prices import plan_in_a_line
from fareplan.studies.scenario import Answer
from fareplan.studies.study import Scenario, Study

AXES = {
    "profit": "Monthly profit",
    "served_percent": "Trips served, %",
    "profit_per_trip": "Profit per trip",
    "members": "Members",
    "trips_lost": "Trips lost a month",
}
_IF_ANY = ("goal", "base_menu_goal", "cars", "trips_lost")


@dataclass(frozen=True)
class Finding:
    scenario: Scenario
    answer: Answer | None
    error: str = ""
    cached: bool = False


@dataclass(frozen=True)
class Findings(ABC):
    study: Study
    base_table: Sequence[Plan]
    rows: Sequence[Finding]

    @property
    def answered(self) -> list[tuple[Scenario, Answer]]:
        return [(row.scenario, row.answer) for row in self.rows if row.answer]

    def records(self) -> list[dict[str, Any]]:
        """One for each scenario, all with the same keys."""
        figures = [key for key in Answer.model_fields if key not in ("plans", "status", *_IF_ANY)]
        figures += [k for k in _IF_ANY if any(getattr(a, k) is not None for _, a in self.answered)]
        records = []
        for row in self.rows:
            answer = row.answer
            before, after = (
                mean_prices(self.base_table),
                mean_prices(answer.plans if answer else ()),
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

    @abstractmethod
    def tables(self) -> list[Table]: ...

    def gain(self, before: Answer, after: Answer) -> str:
        return formats.change(before.profit, after.profit)

    def chart(self) -> Chart:
        answered, goal = self.answered, self.study.goal
        main = "profit" if goal == "profit" else "goal"
        axes = AXES | {"goal": formats.of_a_month(goal).capitalize()}
        if self.study.name == "frontier":
            key = "members" if goal == "profit" else "goal"
            points = sorted((getattr(answer, key), answer.profit) for _, answer in answered)
            panel = Panel(y_label=AXES["profit"], series=(Series(points=points),))
            return Chart(x_label=self.study.x_label, panels=(panel,))
        if any(scenario.x is None for scenario, _ in answered):
            bars = tuple((scenario.label, getattr(answer, main)) for scenario, answer in answered)
            return Chart(panels=(Panel(y_label=axes[main], bars=bars),))
        panels = []
        for key in filter(None, (main, self.study.also_chart)):
            series = [
                Series(
                    name=name,
                    points=sorted(
                        (s.x or 0, getattr(a, key)) for s, a in answered if s.series == name
                    ),
                )
                for name in dict.fromkeys(scenario.series for scenario, _ in answered)
            ]
            panels.append(Panel(y_label=axes[key], series=tuple(series)))
        return Chart(x_label=self.study.x_label, panels=tuple(panels), from_zero=True)

    def notes(self) -> Iterator[str]:
        if self.study.name == "flat-rate":
            pairs = zip(self.rows[::2], self.rows[1::2], strict=True)
            gains = [
                f"{self.gain(flat.answer, free.answer)} "
                f"({free.scenario.label.split(',')[0].lower()})"
                for free, flat in pairs
                if free.answer and flat.answer
            ]
            yield f"Gain over flat fees: {', '.join(gains)}."
        yield "The last column is what the base table earns less than the scenario's own best."
        if any(not answer.base_menu_allowed for _, answer in self.answered):
            yield "(*) The scenario does not allow the base table, which may then earn more."
        yield from (f"{row.scenario.label}: {row.error}" for row in self.rows if row.error)


def mean_prices(plans: Sequence[Plan]) -> dict[str, float]:
    by_price = zip(*(plan.values for plan in plans), strict=True)
    return {
        name: round(fmean(values), 9) for name, values in zip(PAPER_PRICES, by_price, strict=False)
    }
