"""The schedule's dates are Prefect's own."""

import asyncio
from datetime import UTC, datetime

import pytest

from fareplan.errors import InputError
from fareplan.server.schedule import checked_cron, last_due, next_due
from fareplan.settings.load import load_settings


def cron_of(text, timezone="UTC"):
    settings = load_settings(None, [f"schedule.cron={text}", f"schedule.timezone={timezone}"])
    return asyncio.run(checked_cron(settings.schedule))


@pytest.mark.parametrize("text", ["0 6 LW 3 *", "0 0 6 1 3 *", "0 6 31 2 *", "61 6 15 3 *"])
def test_what_prefect_cannot_read_or_would_read_otherwise_is_refused(text):
    with pytest.raises(InputError, match=r"'schedule\.cron'.*five fields"):
        cron_of(text)


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("30 2 28 3 *", "2027-03-28 03:30:00+02:00"),  # the clocks skip 02:30
        ("30 2 31 10 *", "2027-10-31 02:30:00+02:00"),  # and show it twice
    ],
)
def test_a_clock_change_gives_one_run(text, first):
    cron, new_year = cron_of(text, "Europe/Berlin"), datetime(2027, 1, 1, tzinfo=UTC)
    assert str(asyncio.run(next_due(cron, new_year))) == first
    assert str(asyncio.run(last_due(cron, new_year, new_year.replace(year=2028)))) == first


@pytest.mark.parametrize(
    ("text", "since", "last"),
    [
        ("0 6 15 3 *", "2020-01-01", "2026-03-15 06:00"),
        ("0 6 15 3 *", "2026-03-15 06:00", None),
        ("* * 15 3 *", "2020-01-01", "2026-03-15 23:59"),  # more dates than Prefect gives at once
        ("* * * * *", "2020-01-01", "2026-12-01 00:00"),
    ],
)
def test_the_last_date_that_fell_due(text, since, last):
    def moment(text):
        return text and datetime.fromisoformat(text).replace(tzinfo=UTC)

    assert asyncio.run(last_due(cron_of(text), moment(since), moment("2026-12-01"))) == moment(last)
