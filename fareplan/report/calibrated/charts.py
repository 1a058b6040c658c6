"""The calibrated model's two pictures."""

from fareplan.calibrated.advice.advice import GainMap
from fareplan.calibrated.advice.bill_changes import BANDS, UNCHANGED, BillChanges
from fareplan.calibrated.learning.evidence import WEAKEST_USAGE_ELASTICITY, Learning
from fareplan.report.board import whole_parts
from fareplan.report.charts import Chart, Panel, Surface
from fareplan.report.shading import LESS, MORE, SAME


def bill_bars(changes: BillChanges) -> list[tuple[str, float, str]]:
    """Each band of change, with its members and its colour."""
    colours = [*[LESS] * UNCHANGED, SAME, *[MORE] * UNCHANGED]
    members = whole_parts(changes.members_by_band, sum(changes.members_by_band))
    return list(zip(BANDS, members, colours, strict=True))


def bills_chart(changes: BillChanges) -> Chart:
    rows = bill_bars(changes)
    panel = Panel(
        y_label="Members, by the change in their bill",
        bars=tuple((label, members) for label, members, _ in rows),
        bar_colours=tuple(colour for *_, colour in rows),
    )
    return Chart(panels=(panel,))


def gain_chart(gain_map: GainMap, learning: Learning, currency: str) -> Chart:
    surface = Surface(
        x=gain_map.membership,
        y=gain_map.usage,
        values=gain_map.gains,
        label=f"Gain, {currency} a month",
        marked=(learning.membership.used, learning.usage.used),
        marked_label="As used, and the range",
        box=(learning.membership.ends(), learning.usage.ends(WEAKEST_USAGE_ELASTICITY)),
        zero_label="Gain turns into loss",
    )
    panel = Panel(y_label="Usage elasticity", surface=surface)
    return Chart(panels=(panel,), x_label="Membership elasticity")
