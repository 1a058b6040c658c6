"""Stretches of the week, as a tariff's `when` states them. Minutes count from Monday 00:00."""

import re
from datetime import datetime
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

HOUR, DAY, WEEK = 60, 1440, 10_080  # minutes

_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAY, _TIME = r"[a-z]{2,9}", r"\d\d?:\d\d"
_SPAN_OF_DAYS = rf"{_DAY}(?:-{_DAY})?"
_ON_EACH_DAY = re.compile(rf"({_SPAN_OF_DAYS}(?:,{_SPAN_OF_DAYS})*)? ?(?:({_TIME})-({_TIME}))?")
_FROM_DAY_TO_DAY = re.compile(rf"({_DAY}) ({_TIME})-({_DAY}) ({_TIME})")
_EXAMPLES = '"22:00-07:00", "Sat-Sun", "Mon-Fri 07:00-19:00" or "Fri 17:00-Mon 07:00"'


def minute_of_the_week(moment: datetime) -> int:
    return moment.weekday() * DAY + moment.hour * HOUR + moment.minute


@lru_cache(256)
def minutes_of(when: str) -> NDArray[np.bool_]:
    """Whether it holds each minute of the week. Raises ValueError for text that is no `when`."""
    holds = np.zeros(WEEK, bool)
    for first, length in _spans(when):
        holds[(first + np.arange(length)) % WEEK] = True
    holds.flags.writeable = False
    return holds


@lru_cache(256)
def minutes_left_in(when: str) -> NDArray[np.float64]:
    """From the start of each minute of the week, how long it goes on holding."""
    gaps = np.flatnonzero(~minutes_of(when))
    if not len(gaps):
        return np.full(WEEK, np.inf)
    minutes, gaps = np.arange(WEEK), np.append(gaps, gaps[0] + WEEK)
    return np.asarray(gaps[np.searchsorted(gaps, minutes)] - minutes, float)


def _spans(when: str) -> list[tuple[int, int]]:
    """Each as its first minute and its length."""
    text = re.sub(r" ?([-,]) ?", r"\1", " ".join(re.sub("[–—−]", "-", when.lower()).split()))
    if match := _FROM_DAY_TO_DAY.fullmatch(text):
        first, end = (_day(match[n]) * DAY + _time(match[n + 1]) for n in (1, 3))
        return [(first, (end - first) % WEEK or WEEK)]
    if not text or not (match := _ON_EACH_DAY.fullmatch(text)):
        raise ValueError(f"should be such as {_EXAMPLES}")
    first, end = (_time(match[n] or "00:00") for n in (2, 3))
    days: list[int] = []
    for span in (match[1] or "mon-sun").split(","):
        one, other = _day(span.partition("-")[0]), _day(span.rpartition("-")[2])
        days += range(one, one + (other - one) % len(_DAYS) + 1)
    return [(day * DAY + first, (end - first) % DAY or DAY) for day in days]


def _day(name: str) -> int:
    for number, day in enumerate(_DAYS):
        if day.startswith(name):
            return number
    raise ValueError(f"has '{name}', which is no day in English. Write it as {_EXAMPLES}")


def _time(text: str) -> int:
    hours, minutes = map(int, text.split(":"))
    if minutes >= HOUR or hours * HOUR + minutes > DAY:
        raise ValueError(f"has {text}, which is no time of day")
    return hours * HOUR + minutes
