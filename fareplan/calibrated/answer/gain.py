"""What a table gains over today's: its range over the beliefs, its first year and its long run."""

from fareplan.calibrated.answer.market import Gain
from fareplan.calibrated.fit.instance import CalibratedInstance
from fareplan.calibrated.model.measures import PROFIT
from fareplan.calibrated.model.pace import USUAL_RECONSIDER_SHARE, first_months, moved_share
from fareplan.calibrated.model.reactions import Reaction

_Pair = tuple[float, float]  # a gain, and today's figure


def gain_of(instance: CalibratedInstance, reaction: Reaction) -> Gain:
    return gains_of(instance, reaction)[0]


def gains_of(instance: CalibratedInstance, reaction: Reaction) -> tuple[Gain, Gain | None]:
    """In the goal, and in profit if that is not the goal."""
    measures, beliefs = list(dict.fromkeys([instance.goal, PROFIT])), instance.over_the_range

    def pairs(new: Reaction, today: list[float]) -> list[_Pair]:
        return [(m.value(new) - old, old) for m, old in zip(measures, today, strict=True)]

    def when(moved: float) -> list[_Pair]:
        """Once so many members have reconsidered."""
        today = instance.today_reaction.free.if_instead(moved=moved)
        return pairs(reaction.if_instead(moved=moved), [m.value(today) for m in measures])

    pace = instance.terms.estimate.reconsider_share or USUAL_RECONSIDER_SHARE
    cases = [
        when(moved_share(pace, first_months(12))),
        when(1),
        pairs(reaction, [m.value(instance.today_reaction) for m in measures]),
        *(
            pairs(beliefs.instead_of(reaction, k), [beliefs.today(m)[k] for m in measures])
            for k in range(len(beliefs))
        ),
    ]
    gain, *in_profit = (_gain(*each) for each in zip(*cases, strict=True))
    return gain, next(iter(in_profit), None)


def _gain(first: _Pair, last: _Pair, *around: _Pair) -> Gain:
    """`around` starts with the best guess."""
    percents = [percent for pair in around if (percent := _percent(*pair)) is not None]
    return Gain(
        amount=around[0][0],
        lowest=min(around)[0],
        highest=max(around)[0],
        first_year=first[0],
        long_run=last[0],
        percent=_percent(*around[0]),
        lowest_percent=min(percents, default=None),
        highest_percent=max(percents, default=None),
        first_year_percent=_percent(*first),
        long_run_percent=_percent(*last),
    )


def _percent(gain: float, today: float) -> float | None:
    return 100 * gain / abs(today) if today else None
