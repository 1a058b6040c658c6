"""The time that wall clocks hide when they are put forward or back."""

from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta
from importlib.resources import files
from zoneinfo import ZoneInfo

import tzdata

_STEP = timedelta(minutes=15)  # every zone changes its clocks on a quarter of an hour


def hidden_seconds_macro(timezone: str | None, first: date, last: date) -> str:
    """SQL for the seconds to add to `ended - started` to get a trip's true duration.

    A time in the repeated hour of autumn is read so that the trip is as short as it can be.
    """
    terms = ["0"]
    for before, after in _changes(_from_tzdata(timezone), first, last) if timezone else ():
        old, new = f"TIMESTAMP '{before}'", f"TIMESTAMP '{after}'"
        if after > before:
            crosses = f"started < {old} AND ended >= {new}"
        else:
            repeated = f"ended >= {new} AND started < {old} AND ended < started"
            crosses = f"(started < {new} AND ended >= {old}) OR ({repeated})"
        terms.append(f"if({crosses}, {(before - after).total_seconds():.0f}, 0)")
    return f"CREATE MACRO hidden_seconds(started, ended) AS {' + '.join(terms)}"


def _from_tzdata(timezone: str) -> ZoneInfo:
    """Python prefers the system's own rules, whose version the cache key could not know."""
    rules = files(tzdata).joinpath("zoneinfo", *timezone.split("/"))
    if not rules.is_file():
        return ZoneInfo(timezone)
    with rules.open("rb") as file:
        return ZoneInfo.from_file(file, timezone)


def _changes(zone: ZoneInfo, first: date, last: date) -> Iterator[tuple[datetime, datetime]]:
    """What the clocks showed just before and just after each change."""

    def offset(moment: datetime) -> timedelta:
        return moment.astimezone(zone).utcoffset() or timedelta()

    for day in range(-1, (last - first).days + 1):
        moment = datetime.combine(first, time(), UTC) + timedelta(day)
        old = offset(moment)
        if offset(moment + timedelta(1)) != old:
            while offset(moment) == old:
                moment += _STEP
            yield moment.replace(tzinfo=None) + old, moment.replace(tzinfo=None) + offset(moment)
