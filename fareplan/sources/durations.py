"""How long each trip lasts: by its stamps, or by the table's own duration where that is better."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fareplan.sources.cells import Cells
from fareplan.sources.columns.content import SAMPLE_ROWS
from fareplan.sources.columns.vocabulary import spellings_of
from fareplan.sources.stamps import Stamps, without_day_zero

Seconds = NDArray[np.float64]

_SECONDS_IN = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86_400, "milliseconds": 0.001}
_SETTABLE_UNITS = ("minutes", "seconds", "hours")
_STAMP_STEPS = (3600, 1800, 900, 600, 300, 60)
_DURATION_STEPS = (86_400, *_STAMP_STEPS, 360, 36, 6)
_HOUR, _DAY = 3600, 86_400
_CLOCKS_CHANGE_BEFORE = 4 * _HOUR  # after midnight
_MOST_ROWS, _MANY_ROWS = 0.8, 0.05
_CLOCKS_APART = 60  # besides any rounding: a car and a booking system each keep their own time
# How far an end without a date may lie before its start and be a slip of the clock, not a rental
# of almost a day: in a log that has long rentals, and in one that has none. Our assumptions.
_SLIP, _SLIP_AMONG_SHORT_TRIPS = 600, _HOUR


def create_timed_rows(cells: Cells, stamps: Stamps) -> tuple[float, float]:
    """The view `timed_rows`: `source_rows` with `started`, `ended` and `stated_seconds`.

    Returns the seconds that the starts, and the durations as they are used, are rounded to.
    """
    db, layout = cells.db, cells.layout
    # Each query on a view plans and parses the stamps anew, but a large table is not worth holding.
    kind = "VIEW" if cells.table.is_large else "TABLE"
    db.rows(
        f"CREATE {kind} stamped_rows AS SELECT *, {stamps.start} AS started, {stamps.end} AS ended "
        "FROM source_rows"
    )
    number, unit = _duration_column(cells)
    starts, ends, numbers = _first_rows(cells, number)
    start_step = step_of(starts, _STAMP_STEPS) if stamps.has_times_of_day else _DAY
    stamp_step = max(start_step, step_of(ends, _STAMP_STEPS))
    at_night = (starts % _DAY < _CLOCKS_CHANGE_BEFORE) | (ends // _DAY > starts // _DAY)
    comparison = _Comparison(ends - starts, at_night, stamp_step, stamps.end_lacks_its_date)
    has_end = "end" in layout.roles

    if number and unit is None:
        unit = comparison.unit_of(numbers)
        if unit is None and (stamps.end_lacks_its_date or not has_end):
            large = np.nanmedian(numbers) > 200 if np.isfinite(numbers).any() else False
            units = ("seconds", "minutes", "hours") if large else _SETTABLE_UNITS
            unit = cells.ask_for_unit("duration", units)
    seconds, use_the_column, step = "NULL::DOUBLE", False, stamp_step
    slip = _longest_slip(ends - starts)
    layout.warnings += _month_long_nights(starts, ends)
    rounding = None  # within which the column can show that the clocks changed
    if number and unit:
        cells.units["duration"] = unit
        seconds, stated = f"{number} * {_SECONDS_IN[unit]}::DOUBLE", numbers * _SECONDS_IN[unit]
        stated_step = step_of(stated, _DURATION_STEPS)
        agrees = comparison.agreeing(stated, stated_step) >= _MOST_ROWS
        is_finer = agrees and stated_step < stamp_step
        if agrees and stated_step + stamp_step < _HOUR / 2:
            rounding = stated_step + stamp_step + 1
        use_the_column = is_finer or not has_end or bool(cells.reading.columns.duration)
        step = stated_step if use_the_column else stamp_step
        if has_end:
            layout.warnings += comparison.warnings(cells, stated, stated_step, use_the_column)
    elif stamps.end_lacks_its_date:
        layout.warnings.append(
            f"'{layout.title('end')}' has no date, so every trip is read as under 24 hours, and "
            f"an end up to {slip // 60} minutes before its start as a fault. If some trips are "
            "longer, name 'source.columns.end_date' or 'source.columns.duration'."
        )
    db.view("stated_rows", f"SELECT *, {seconds} AS seconds FROM stamped_rows")
    db.set(end_lacks_its_date=stamps.end_lacks_its_date, use_the_duration=use_the_column)
    db.set(slip=slip, rounding=rounding, clocks_change_before=_CLOCKS_CHANGE_BEFORE)
    db.run("timed_rows.sql")
    return start_step, step


def _longest_slip(by_stamps: Seconds) -> int:
    within_a_day = by_stamps[np.isfinite(by_stamps)] % _DAY
    is_long = (within_a_day > _DAY / 2) & (within_a_day < _DAY - _SLIP_AMONG_SHORT_TRIPS)
    return _SLIP if is_long.sum() > len(within_a_day) / 1000 else _SLIP_AMONG_SHORT_TRIPS


def _month_long_nights(starts: Seconds, ends: Seconds) -> list[str]:
    """In a whole year, swapped dates leave no gaps. But a trip past midnight lasts a month."""
    both = np.isfinite(ends - starts)
    days = [(each[both] // _DAY).astype("int64").astype("datetime64[D]") for each in (starts, ends)]
    first, last = ((day - day.astype("datetime64[M]")).astype(int) + 1 for day in days)
    nights = (days[1] - days[0]).astype(int)
    month_long = (first == last) & (nights >= 28) & (nights <= 31)
    if not 3 <= month_long.sum() < len(nights) / 4 or (first[month_long] > 12).any():
        return []
    if ((nights == 1) & (first < 12)).any():
        return []
    return [
        "Trips that start up to the 12th end on the same day or a month later, and never on the "
        "next day. Day and month were probably swapped in those dates: export the trips again."
    ]


def step_of(values: NDArray[np.float64], steps: Sequence[float], otherwise: float = 1) -> float:
    """The largest of `steps` that nearly all the values are multiples of."""
    known = values[np.isfinite(values)]
    for step in sorted(steps, reverse=True) if len(known) else ():
        if (np.abs(known / step - np.round(known / step)) < 1e-6).mean() >= 0.98:
            return step
    return otherwise


@dataclass(frozen=True)
class _Comparison:
    """The durations that the stamps of the first rows give, to hold a duration column against."""

    by_stamps: Seconds
    at_night: NDArray[np.bool_]  # when the clocks may have been put forward or back
    step: float
    but_for_whole_days: bool

    def unit_of(self, numbers: Seconds) -> str | None:
        """The unit in which the column agrees with the stamps, row by row and on average."""
        both = np.isfinite(numbers - self.by_stamps)
        for unit, seconds in _SECONDS_IN.items() if both.any() else ():
            stated, by_stamps = numbers[both].mean() * seconds, self.by_stamps[both].mean()
            of_like_size = self.but_for_whole_days or by_stamps / 2 <= stated <= by_stamps * 2
            if of_like_size and self.agreeing(numbers * seconds, min(seconds, 60)) >= _MOST_ROWS:
                return unit
        return None

    def agreeing(self, stated: Seconds, stated_step: float) -> float:
        """The share of the rows in which the two differ by no more than their rounding."""
        apart = self._apart(stated)
        return float((apart <= self.step + stated_step + 1).mean()) if len(apart) else 0.0

    def warnings(self, cells: Cells, stated: Seconds, stated_step: float, used: bool) -> list[str]:
        apart, title = self._apart(stated), cells.layout.title("duration")
        harmless = self.step + stated_step + _CLOCKS_APART
        share = float((apart > harmless).mean()) if len(apart) else 0.0
        if share <= _MANY_ROWS:
            return []
        differ = f"'{title}' and the start and end times differ in {share:.0%} of the first rows."
        if used:
            return [
                f"{differ} '{title}' is used; set 'source.columns.duration' to \"\" if it is wrong."
            ]
        return [
            f"{differ} The times are used; name it in 'source.columns.duration' if it is right."
        ]

    def _apart(self, stated: Seconds) -> Seconds:
        both = np.isfinite(stated - self.by_stamps)
        apart = (stated - self.by_stamps)[both]
        if self.but_for_whole_days:
            apart = (apart + _DAY / 2) % _DAY - _DAY / 2
        apart = np.abs(apart)
        return np.where(self.at_night[both], np.minimum(apart, np.abs(apart - _HOUR)), apart)


def _duration_column(cells: Cells) -> tuple[str | None, str | None]:
    """SQL for its number, if there is such a column, and that number's unit, if it is known."""
    if not cells.is_filled("duration"):
        return None, None
    unit = cells.stated_unit("duration", cells.reading.duration_unit)
    if cells.types["raw_duration"] == "INTERVAL" or cells.any_row(
        "contains(raw_duration::VARCHAR, ':')"
    ):
        if cells.any_row(r"regexp_full_match(raw_duration::VARCHAR, '\d+:\d\d')"):
            # 12:30 is hours and minutes, or minutes and seconds: a number of the first.
            parts = "string_split(raw_duration, ':')::DOUBLE[]"
            number = (
                f"try(list_reduce(list_reverse({parts}), lambda small, large: large + small / 60))"
            )
            in_hours = "len(string_split(raw_duration, ':')) = 3"
            unit = unit and ("hours" if unit == "hours" else "minutes")
            return f"({number} * if({in_hours} AND {unit != 'hours'}, 60, 1))", unit
        clock = (
            rf"regexp_replace({without_day_zero('raw_duration')}, '^(\d+)\.(\d\d:)', '\1 days \2')"
        )
        return f"epoch(try_cast({clock} AS INTERVAL))", "seconds"
    asked = len(cells.layout.questions)
    is_small = unit not in ("seconds", "milliseconds")
    number = cells.number("duration", spellings_of(unit) if unit else [], is_small)
    if "end" in cells.layout.roles:  # the stamps will show whether it was read right
        del cells.layout.questions[asked:]
    return number, unit


def _first_rows(cells: Cells, number: str | None) -> tuple[Seconds, Seconds, Seconds]:
    instant = "epoch({0}.wall) - 60 * coalesce({0}.offset_minutes, 0)".format
    rows = cells.db.rows(
        f"SELECT {instant('started')}, {instant('ended')}, {number or 'NULL'} "
        f"FROM (FROM stamped_rows LIMIT {SAMPLE_ROWS})"
    )
    starts, ends, numbers = np.array(rows, dtype=float).reshape(-1, 3).T
    return starts, ends, numbers
