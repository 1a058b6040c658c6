"""Settings for finding, reading and cleaning trips."""

import codecs
import re
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field

from fareplan.months import parse_months
from fareplan.validation import Amount, Frozen, Positive, Share, Whole, one_or_many, spelled


def _time_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError("is not a time zone; use a name such as Europe/Lisbon") from None
    return name


def _encoding(name: str) -> str:
    try:
        "".encode(name)
        return codecs.lookup(name).name
    except LookupError:
        raise ValueError("is not an encoding; use a name such as cp1250") from None


def _months(text: str) -> str:
    parse_months(text)
    return text


def _web_address(url: str) -> str:
    if not re.fullmatch(r"https?://[^\s/@]+(/\S*)?", url):
        raise ValueError("should be an http:// or https:// address, without a password")
    return url.rstrip("/")


def _as_texts(values: object) -> object:
    """One value or several, each as a cell would show it."""
    listed = values if isinstance(values, list | tuple) else [values]
    return [str(value) if isinstance(value, int | float) else value for value in listed]


ValuesByColumn = dict[
    str, Annotated[tuple[str, ...], BeforeValidator(_as_texts), Field(min_length=1)]
]
TimeZone = Annotated[str, AfterValidator(_time_zone)]
DistanceUnit = Annotated[
    Literal["km", "miles", "metres"],
    spelled(
        km=("kilometres", "kilometers"),
        miles=("mi", "mile"),
        metres=("m", "meters", "metre", "meter"),
    ),
]
DurationUnit = Annotated[
    Literal["seconds", "minutes", "hours"], spelled(seconds=("s",), minutes=("min",), hours=("h",))
]


class Columns(Frozen):
    """The trip file's column names, where they are not recognised. "" ignores such a column."""

    start: str | None = Field(None, description="When the trip starts.", examples=["picked_up"])
    end: str | None = Field(None, description="When it ends.", examples=["returned"])
    start_date: str | None = Field(
        None, description="The start's date, if it has only a time of day.", examples=["day_out"]
    )
    end_date: str | None = Field(
        None, description="The end's date, if it has only a time of day.", examples=["day_in"]
    )
    duration: str | None = Field(None, description="How long it lasts.", examples=["minutes"])
    origin: str | None = Field(None, description="The zone it starts in.", examples=["from"])
    destination: str | None = Field(None, description="The zone it ends in.", examples=["to"])
    origin_name: str | None = Field(
        None, description="The start zone's name, for rows without its id.", examples=["from_name"]
    )
    destination_name: str | None = Field(
        None, description="The end zone's name, for rows without its id.", examples=["to_name"]
    )
    start_lat: str | None = Field(None, description="The start's latitude.", examples=["y1"])
    start_lon: str | None = Field(None, description="The start's longitude.", examples=["x1"])
    end_lat: str | None = Field(None, description="The end's latitude.", examples=["y2"])
    end_lon: str | None = Field(None, description="The end's longitude.", examples=["x2"])
    distance: str | None = Field(None, description="How far it goes.", examples=["driven"])
    start_odometer: str | None = Field(
        None, description="Instead: the odometer's reading at the start.", examples=["odo1"]
    )
    end_odometer: str | None = Field(
        None, description="The odometer's reading at the end.", examples=["odo2"]
    )
    customer: str | None = Field(None, description="Who makes it.", examples=["member_no"])
    booking: str | None = Field(
        None, description="The booking's id, which all of its rows share.", examples=["ref"]
    )
    status: str | None = Field(
        None, description="Whether it was cancelled, expired or a no-show.", examples=["outcome"]
    )
    plan: str | None = Field(None, description="The plan it was billed on.", examples=["tariff"])
    amount: str | None = Field(None, description="What it was billed.", examples=["total"])
    vehicle_class: str | None = Field(
        None, description="The class that its vehicle is priced by.", examples=["size"]
    )
    booked_start: str | None = Field(None, description="When it was to start.", examples=["due"])
    booked_end: str | None = Field(None, description="When it was to end.", examples=["due_back"])
    vehicle: str | None = Field(
        None, description="Its car's id or number plate, to count the fleet by.", examples=["reg"]
    )
    created: str | None = Field(None, description="When it was booked.", examples=["entered"])


class Reading(Frozen):
    """The part of `[source]` that decides how one file is read."""

    distance_unit: DistanceUnit | None = Field(
        None,
        description="km, miles or metres. Unset: known for TLC, or read from the column's name.",
        examples=["km"],
    )
    duration_unit: DurationUnit | None = Field(
        None,
        description="seconds, minutes or hours. Unset: read from the column's name.",
        examples=["minutes"],
    )
    assumed_speed_kmh: Positive | None = Field(
        None, description="Gives a distance to the trips of files that have none.", examples=[15]
    )
    timezone: TimeZone | None = Field(
        None,
        description="The city's time zone. Unset: New York's for TLC files.",
        examples=["Europe/Lisbon"],
    )
    stamps_in: TimeZone | None = Field(
        None,
        description="The time zone of times that state none. Unset: the city's.",
        examples=["UTC"],
    )
    date_order: Literal["day_first", "month_first"] | None = Field(
        None,
        description="day_first or month_first, for dates such as 01/02/2025. Unset: from the file.",
        examples=["day_first"],
    )
    decimal_mark: Literal[".", ","] | None = Field(
        None, description="For numbers such as 1,234. Unset: from the file.", examples=[","]
    )
    encoding: Annotated[str, AfterValidator(_encoding)] | None = Field(
        None,
        description="For CSV in a legacy code page. Unset: UTF-8, UTF-16 or Windows-1252.",
        examples=["cp1250"],
    )
    max_unreadable_share: Share = Field(
        0.05, description="A file with a larger share of unreadable rows fails the run."
    )
    max_unpacked_gb: Positive = Field(
        20, description="An archive or gzip file that unpacks to more is refused."
    )
    h3_resolution: Annotated[Whole, Field(ge=0, le=15)] = Field(
        8, description="The size of H3 cells, for coordinates without shapes. 8 is about 0.7 km²."
    )
    keep: ValuesByColumn = Field(
        {}, description='Only rows with one of these values count: { Fleet = ["Berlin"] }.'
    )
    drop: ValuesByColumn = Field(
        {}, description='Rows with one of these values are left out: { Use = ["service"] }.'
    )
    columns: Columns = Columns()

    @property
    def most_bytes(self) -> float:
        return self.max_unpacked_gb * 1e9


class Scope(Frozen):
    """The part of `[source]` that decides which trips count."""

    months: Annotated[str, AfterValidator(_months)] | None = Field(
        None,
        description="The planning window. Unset: the months that the files cover.",
        examples=["2025-01..2025-12"],
    )
    allow_missing_months: bool = Field(
        False, description="Plan on fewer months when some of the window cannot be had."
    )
    area: str | None = Field(
        None,
        description='A borough, or "all". Unset: Brooklyn for TLC files, all for others.',
        examples=["Queens"],
    )


class Source(Reading, Scope):
    """Where the trips come from, and how to read them."""

    trips: Annotated[tuple[str, ...], BeforeValidator(one_or_many)] = Field(
        (),
        description="Files, folders or globs. Without any: TLC's months, or the synthetic sample.",
    )
    bills: Annotated[tuple[str, ...], BeforeValidator(one_or_many)] = Field(
        (),
        description="Files, folders or globs of bills, by the trip's id. Without any: those that "
        "are found among the trips.",
    )
    sample: Literal["taxis", "operator", "second-year", "stations", "station-based"] = Field(
        "taxis",
        description="The synthetic sample: taxis, operator, its second-year, stations, or "
        "station-based, which is stations with a car for every request.",
    )
    members: str | None = Field(
        None,
        description="Calibrated model: a table of members, with id, plan, joined and left.",
        examples=["members.csv"],
    )
    fleet: str | None = Field(
        None,
        description="Calibrated model: a table of cars, with vehicle, station, from and until.",
        examples=["fleet.csv"],
    )
    zone_lookup: str | None = Field(
        None,
        description="A table of zone ids with their names and, optionally, boroughs.",
        examples=["zones.csv"],
    )
    zone_shapes: str | None = Field(
        None,
        description="A shapefile, zipped or not, or GeoJSON: the map, and zones for coordinates.",
        examples=["zones.geojson"],
    )


class Download(Frozen):
    """Fetching months from the NYC Taxi and Limousine Commission. HTTPS_PROXY is honoured."""

    dataset: Literal["green", "yellow", "fhvhv"] = Field(
        "green", description="green, yellow or fhvhv (high-volume for-hire)."
    )
    base_url: Annotated[str, AfterValidator(_web_address)] = Field(
        "https://d37ci6vzurychx.cloudfront.net", description="TLC's host, or a mirror of it."
    )
    timeout_seconds: Positive = Field(
        30, description="How long the host may be silent before a try is given up."
    )
    attempts: Annotated[Whole, Field(ge=1, le=20)] = Field(
        5, description="How often each file is tried."
    )
    backoff_seconds: Amount = Field(2, description="The first wait between tries; it doubles.")


class Cleaning(Frozen):
    """Which trips are dropped. The three limits are our assumptions."""

    rules: Literal["plausible", "paper"] = Field(
        "plausible",
        description="plausible applies the limits below. paper keeps any trip that has a duration.",
    )
    max_distance_km: Positive = Field(3000, description="A longer trip is dropped as impossible.")
    max_speed_kmh: Positive = Field(
        150, description="A trip that is faster on average is dropped as impossible."
    )
    max_taxi_minutes: Positive = Field(
        180, description="In TLC files, a longer trip is a meter left running."
    )
