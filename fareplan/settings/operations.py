"""Settings for running the pipeline: checks, schedule, studies, resources and publishing."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from fareplan.settings.source import TimeZone
from fareplan.validation import Amount, Frozen, Positive, Share, Whole

Action = Literal["warn", "fail", "off"]
Count = Annotated[Whole, Field(ge=1, le=1024)]


def _cron(text: str) -> str:
    """Only the shape. `fareplan serve` has Prefect read it, which is too slow to import here."""
    if len(text.split()) not in (5, 6):
        raise ValueError("should be cron's five fields, such as '0 6 15 3 *'")
    return text


def _memory(text: str) -> str:
    number, unit = text[:-2].strip(), text[-2:].upper()
    if unit not in ("MB", "GB") or not number.replace(".", "", 1).isdecimal():
        raise ValueError('should be a size such as "500MB" or "2GB"')
    return number + unit


class Checks(Frozen):
    """Checks on the data before a plan is published. Each is set to warn, fail or off."""

    dropped_rows: Action = Field(
        "warn",
        description="What to do if too many of the area's rows are dropped. Over half, warn fails.",
    )
    max_dropped_share: Share = Field(
        0.2, description="The largest share of the area's rows that may be dropped."
    )
    missing_days: Action = Field(
        "warn", description="What to do if days of the window have no trips."
    )
    max_missing_days: Annotated[Whole, Field(ge=0)] = Field(
        0, description="The most days that may have no trips."
    )
    volume_change: Action = Field(
        "warn", description="What to do if trips a month are far from the same source's last run."
    )
    max_volume_change: Amount = Field(
        0.5, description="The largest change in trips a month, as a share."
    )
    mean_trip_change: Action = Field(
        "warn", description="What to do if the mean trip's km or minutes are far from that run's."
    )
    max_mean_trip_change: Amount = Field(
        0.25, description="The largest change in the mean trip, as a share."
    )
    unchanged_trips: Action = Field(
        "warn", description="What to do if a scheduled run has no newer trip than an earlier run."
    )
    bills: Action = Field(
        "warn", description="Calibrated model: what to do if today's table misses the log's bills."
    )
    max_bills_difference: Amount = Field(
        0.05, description="The largest difference between the two totals, as a share."
    )
    min_bills_matched: Share = Field(
        0.8, description="The least share of trips whose fare is within 10% of their bill."
    )
    fleet: Action = Field(
        "warn",
        description="Calibrated model: what to do if a car is booked twice, or in two places.",
    )


class Schedule(Frozen):
    """When `fareplan serve` re-plans. A new cron, time zone or name takes a restart."""

    cron: Annotated[str, AfterValidator(_cron)] = Field(
        "0 6 15 3 *",
        description="When, as five cron fields. By 15 March, TLC has published December.",
    )
    timezone: TimeZone = Field("UTC", description="The time zone that the cron is read in.")
    name: Annotated[str, Field(pattern=r"^[\w -]+$")] = Field(
        "yearly",
        description="The deployment's name. Work folders that share a server each need their own.",
    )
    window: Literal["previous_year", "previous_12_months", "all"] = Field(
        "previous_year",
        description="What a scheduled run plans from: previous_year, previous_12_months or all.",
    )


class SolveBudget(Frozen):
    """The part of `[study]` that can change a result."""

    time_limit: Positive = Field(
        15, description="Seconds for each scenario, each rule's cost and each draw."
    )


class StudySettings(SolveBudget):
    """Where and how long the scenarios of a study are solved."""

    workers: Count | None = Field(
        None,
        description="How many local processes solve. Unset: one for each core, up to 8.",
        examples=[4],
    )
    dask_address: str | None = Field(
        None,
        description='A Dask scheduler to solve and ingest on, or "local". Needs the dask extra.',
        examples=["tcp://scheduler:8786"],
    )
    dask_wait_seconds: Positive = Field(
        60, description="How long the cluster may be without any worker before the run fails."
    )


class Resources(Frozen):
    """What DuckDB may use. Results never depend on these."""

    memory_limit: Annotated[str, AfterValidator(_memory)] = Field(
        "2GB",
        description="The memory of all tasks together. Past it, DuckDB spills to the work folder.",
    )
    threads: Count | None = Field(
        None,
        description="The threads of all tasks together. Unset: one for each core.",
        examples=[4],
    )
