"""What a table gains over today's: its range over the beliefs, its first year and its long run."""

from fareplan.calibrated.answer.market import Gain
from fareplan.calibrated.fit.instance import CalibratedInstance
from fareplan.calibrated.model.pace import USUAL_RECONSIDER_SHARE, first_months, moved_share
from fareplan.calibrated.model.reactions import Reaction


def gain_of(instance: CalibratedInstance, reaction: Reaction) -> Gain:
    goal, corners, pace = (
        instance.goal,
        instance.at_the_corners,
        instance.terms.estimate.reconsider_share,
    )

    def when(moved: float) -> tuple[float, float]:
        """The gain, and today's figure, once so many members have reconsidered."""
        today, new = (
            goal.value(r.if_instead(moved=moved)) for r in (instance.today_reaction, reaction)
        )
        return new - today, today

    own = instance.gain(reaction), goal.value(instance.today_reaction)
    first, last = when(moved_share(pace or USUAL_RECONSIDER_SHARE, first_months(12))), when(1)
    around = [own, *zip(corners.gains(reaction.table), corners.today, strict=True)]
    percents = [percent for pair in around if (percent := _percent(*pair)) is not None]
    return Gain(
        amount=own[0],
        lowest=min(around)[0],
        highest=max(around)[0],
        first_year=first[0],
        long_run=last[0],
        percent=_percent(*own),
        lowest_percent=min(percents, default=None),
        highest_percent=max(percents, default=None),
        first_year_percent=_percent(*first),
        long_run_percent=_percent(*last),
    )


def _percent(gain: float, today: float) -> float | None:
    return 100 * gain / abs(today) if today else None
