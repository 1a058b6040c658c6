"""What the log shows of how members react: figures, a picture, hindsight and a next trial."""

from collections.abc import Sequence
from pathlib import Path

from fareplan.calibrated.advice.advice import GainMap
from fareplan.calibrated.advice.hindsight import Hindsight
from fareplan.calibrated.advice.trial_design import DRAWS, Prospect, TrialDesign
from fareplan.calibrated.answer.market import Gain
from fareplan.calibrated.learning.evidence import (
    STARTING_ERROR,
    STARTING_POINT,
    Belief,
    Contrast,
    Learning,
)
from fareplan.calibrated.model.pace import FEWEST_MOVES, USUAL_RECONSIDER_SHARE
from fareplan.files.text import as_toml
from fareplan.months import describe_months
from fareplan.pricing.plans.money import rounded
from fareplan.report.charts import Chart, Panel, Series, Surface
from fareplan.report.formats import Table, count, percent, signed


def learning_table(learning: Learning) -> Table:
    rows = [
        (
            f"{name.capitalize()} elasticity",
            belief.basis[0].upper() + belief.basis[1:],
            _in_the_log(belief),
            _with_error(belief.used, belief.used_error),
        )
        for name, belief in learning.beliefs.items()
    ]
    share, source = learning.reconsider_share, learning.reconsider_source
    pace = "all at once" if share is None else percent(share)
    rows.append(
        ("Reconsider each month", source.capitalize(), pace if source == "measured" else "–", pace)
    )
    notes = [
        f"The {name} elasticity cannot be measured: {belief.why_not_measured}."
        if belief.measured is None
        else f"The log's {name} figure is set aside: {belief.why_not_measured}."
        for name, belief in learning.beliefs.items()
        if belief.why_not_measured
    ]
    why, *other_whys = {belief.why_not_measured for belief in learning.beliefs.values()}
    if why and not other_whys and learning.usage.measured is learning.membership.measured is None:
        notes = [f"The two elasticities cannot be measured: {why}."]
    if source == "assumed":
        notes.append(
            f"The pace cannot be measured: that takes a member list with {FEWEST_MOVES} departures "
            "or changes of plan."
        )
    if "measured" in (learning.usage.source, learning.membership.source):
        start = _with_error(STARTING_POINT, STARTING_ERROR)
        notes.append(
            f"A measured figure is weighed with our assumed starting point, {start}. The smaller "
            "its error, the more it counts."
        )
    header = ("", "It is", "In the log", "Used")
    return Table("How members react", header, tuple(rows), " ".join(notes), labels=2)


def range_in_words(gain: Gain, today: float, goal: str = "profit") -> str:
    """To follow a sentence about the gain. No percentage is taken of a loss."""
    if today <= 0 or gain.lowest_percent is None or gain.highest_percent is None:
        ends = f"{signed(gain.lowest)} to {signed(gain.highest)}"
    else:
        ends = f"{signed(gain.lowest_percent, 1)}% to {signed(gain.highest_percent, 1)}%"
    of_what = f" of the change in {goal}" * (goal != "profit")
    return f"The range{of_what} is {ends}{could_lose(gain, today, goal)}."


def could_lose(gain: Gain, today: float, goal: str = "profit") -> str:
    if not rounded(gain.lowest) < 0 <= gain.amount:
        return ""
    if goal != "profit":
        return f", so the {goal} could also fall"
    return ", so the loss could also grow" if today < 0 else ", so it could also be a loss"


def over_time(gain: Gain, learning: Learning, unit: str = "a month") -> str:
    first = f"{signed(gain.first_year)} {unit} in the first year"
    noun = "gain" if rounded(gain.first_year) >= 0 else "change"
    if learning.reconsider_share is None:
        return (
            f"That is once all members have reconsidered their plan. If "
            f"{USUAL_RECONSIDER_SHARE:.0%} of them do so each month, which we assume here, "
            f"the {noun} is {first}."
        )
    return (
        f"Members take their time, so that is the mean of the next {learning.horizon_months} "
        f"months. The {noun} is {first}, and {signed(gain.long_run)} in the long run."
    )


def gain_chart(gain_map: GainMap, learning: Learning, unit: str) -> Chart:
    usage_ends, membership_ends = learning.ends
    surface = Surface(
        x=gain_map.membership,
        y=gain_map.usage,
        values=gain_map.gains,
        label=f"Gain, {unit}",
        marked=(learning.membership.used, learning.usage.used),
        marked_label="As used, and the range",
        box=(membership_ends, usage_ends),
        zero_label="Gain turns into loss",
    )
    panel = Panel(y_label="Usage elasticity", surface=surface)
    return Chart(panels=(panel,), x_label="Membership elasticity")


def contrast_chart(contrast: Contrast) -> Chart:
    lines = (
        Series(name=name, points=[(m, trips) for m, trips in enumerate(own) if trips is not None])
        for name, own in contrast.groups.items()
    )
    held = [month for month, is_in_force in enumerate(contrast.in_force) if is_in_force]
    return Chart(
        panels=(Panel(y_label="Trips a member", series=tuple(lines)),),
        x_label=f"Shaded: {contrast.title[0].lower()}{contrast.title[1:]}",
        x_names=tuple(f"{month:%Y-%m}" for month in contrast.months),
        shaded_x=(held[0] - 0.5, held[-1] + 0.5),
        from_zero=True,
    )


def hindsight_table(found: Hindsight, names: Sequence[str]) -> Table:
    title, header = (
        "The last forecast, and what happened",
        ("A month", "At the old prices", "Forecast", "Happened"),
    )
    columns = [each for each in (found.unchanged, found.forecast, found.happened) if each]
    if not columns:
        return Table(title, ("",), (), f"Run {found.run} cannot be compared: {found.why_not}.")

    def figure(value: float | None) -> str:
        return "–" if value is None else f"{value:,.2f}"

    rows = [
        ("Trips a member", *(figure(each.trips) for each in columns)),
        ("Revenue a member", *(figure(each.revenue) for each in columns)),
        *(
            (f"On {name}", *(percent(c.plan_shares[p]) if c.plan_shares else "–" for c in columns))
            for p, name in enumerate(names)
        ),
    ]
    note = (
        f"The first two columns are the model of run {found.run}: for its own table, and for the "
        f"one that was really introduced. The last is the log, {describe_months(found.months)}. "
        "Seasons and growth are in the difference too."
    )
    return Table(title, header, tuple(rows), note)


def trial_table(design: TrialDesign, prospects: Sequence[Prospect], currency: str) -> Table:
    def error(value: float | None) -> str:
        return "not measurable" if value is None else f"± {value:.2f}"

    cells = {
        "Members in the group": [f"{count(p.members)} ({100 * p.share:.3g}%)" for p in prospects],
        "Months": [str(p.months) for p in prospects],
        "Usage elasticity, to within": [error(p.usage_error) for p in prospects],
        "Membership elasticity, to within": [error(p.membership_error) for p in prospects],
        f"Cost in all, {currency}": [count(p.cost) for p in prospects],
        "Range of the cost": [
            f"{count(p.lowest_cost)} to {count(p.highest_cost)}" for p in prospects
        ],
    }
    reasons = dict.fromkeys(why for p in prospects for why in p.why_not)
    note = (
        f"The errors are from {DRAWS} draws of the group on the log's last months, as if the trial "
        "had been held then. A trial's figure falls within its error of the truth about two times "
        "in three, and within twice that 19 times in 20. The cost is the profit given up while "
        "the trial lasts."
    ) + "".join(f" Not measurable where {why}." for why in reasons)
    title = f"A trial of {signed(design.percent)}% on every price"
    rows = tuple((label, *row) for label, row in cells.items())
    return Table(title, ("", "Half the size", "This trial", "Twice the size"), rows, note)


def entry_to_paste(design: TrialDesign, ids: Path) -> str:
    lines = (f"from = {design.first}", f"until = {design.last}", f"percent = {design.percent:g}")
    return "\n".join(["[[price_history]]", *lines, f"members = {as_toml(str(ids))}"])


def _in_the_log(belief: Belief) -> str:
    is_set_aside = belief.measured is not None and belief.why_not_measured
    return _with_error(belief.measured, belief.standard_error) + ", set aside" * bool(is_set_aside)


def _with_error(value: float | None, error: float | None) -> str:
    return "–" if value is None else f"{signed(value, 2)} ± {error:.2f}"
