"""The fleet in words, tables and pictures."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from io import BytesIO

from fareplan.calibrated.answer.stations import FleetFigures, Station
from fareplan.calibrated.fleet.figures import LoggedFleet, LoggedStation
from fareplan.calibrated.fleet.turned_away import COMES_BACK_RANGE
from fareplan.report.formats import (
    Table,
    count,
    counted,
    data_uri,
    listed,
    percent,
    quantity,
    signed,
)
from fareplan.report.shading import ORANGE, tint

_BEST_PLACES = 5
_MOST_SHOWN, _AT_EACH_END = 40, 12  # stations, before those in the middle are folded away
WEEK_SCALE = [tint(ORANGE, step / 4) for step in range(4)] + ["#7a2e0e"]

Label = Callable[[LoggedStation], str]


def _its_own(station: LoggedStation) -> str:
    return station.label


def lost_in_words(fleet: LoggedFleet, months: int = 1) -> str:
    """`months` is 1 for a month, and 12 for a year."""
    if fleet.trips_lost is None or fleet.trips_lost_range is None:
        return (
            f"The fleet is taken as a fixed {counted(fleet.cars, 'car')}, since {fleet.why_fixed}. "
            "Who finds no car is not known."
        )
    low, high = (count(months * each) for each in fleet.trips_lost_range)
    return (
        f"About {count(months * fleet.trips_lost)} trips a {'month' if months == 1 else 'year'} "
        f"are lost for want of a car ({low} to {high}), beside {count(months * fleet.trips)} that "
        "are made."
    )


def uncovered_in_words(fleet: FleetFigures) -> str:
    if not (short := sum(each.margin < 0 for each in fleet.stations)):
        return ""
    if short == len(fleet.stations):
        return "No station's fares cover its cars."
    places = counted(len(fleet.stations), "station")
    if any(each.vehicle_class for each in fleet.stations):
        places += ", counting each class apart"
    return f"At {short:,} of {places}, the fares do not cover the cars."


def moves_in_words(fleet: FleetFigures, label: Label = _its_own, most: int = 4) -> str:
    def where(verb: str, sign: int) -> Iterator[str]:
        moves = [(sign * (s.new_cars - s.cars), label(s)) for s in fleet.stations]
        if moves := sorted((move for move in moves if move[0] > 0), key=lambda move: -move[0]):
            places = [f"{cars} at {name}" for cars, name in moves]
            if len(moves) > most:
                places[most - 1 :] = [f"{sum(n for n, _ in moves[most - 1 :])} at other stations"]
            yield f"{verb} {counted(sum(cars for cars, _ in moves), 'car')}: {listed(places)}."

    return " ".join([*where("Add", 1), *where("Remove", -1)])


def optimisers_cars(fleet: FleetFigures | None, cars: Sequence[int] | None, label: Label) -> str:
    """Where they are not the chosen ones."""
    if not (fleet and cars) or list(cars) == [each.new_cars for each in fleet.stations]:
        return ""
    pairs = zip(fleet.stations, cars, strict=True)
    theirs = tuple(each.model_copy(update={"new_cars": n}) for each, n in pairs)
    moves = moves_in_words(fleet.model_copy(update={"stations": theirs}), label)
    return f"The optimiser has other cars. {moves}" if moves else "The optimiser moves no car."


def cars_in_words(fleet: FleetFigures | None, months: int = 1, label: Label = _its_own) -> str:
    if not fleet:
        return ""
    sentences = [lost_in_words(fleet, months), uncovered_in_words(fleet)]
    if fleet.new_trips_lost is not None:
        moves = (
            moves_in_words(fleet, label) or f"The {counted(fleet.cars, 'car')} stay where they are."
        )
        sentences += [
            moves,
            f"With the new table, about {count(months * fleet.new_trips_lost)} are lost.",
        ]
    return " ".join(filter(None, sentences))


def how_it_was_found(fleet: LoggedFleet, knows_when_booked: bool) -> str:
    if fleet.comes_back is None:
        return ""
    most = "half of them" if fleet.comes_back <= max(COMES_BACK_RANGE) else "that share"
    return (
        "Each booking was moved to other weeks, to see whether it would have found a car there. Of "
        f"those who find none, {fleet.comes_back:.0%} are assumed to book another time or station "
        f"('fleet.comes_back'), and the range is for {most} and for none."
    ) + (
        " The log does not say when bookings were made, so long ones are taken to be made earlier."
        * (not knows_when_booked)
    )


def logged_table(fleet: LoggedFleet, names: Mapping[str, str]) -> Table:
    """For `fareplan stations`. Those that lose most trips come first."""
    columns: dict[str, Callable[[LoggedStation], str]] = {
        "Station": lambda s: s.model_copy(update={"name": names.get(s.name) or s.name}).label,
        "Cars": lambda s: count(s.cars),
        "In use": lambda s: percent(s.in_use_share, 0),
        "Sold-out hours": lambda s: count(s.sold_out_hours),
        "Trips": lambda s: quantity(s.trips),
    }
    if fleet.trips_lost is not None:
        columns["Trips lost"] = lambda s: f"{s.trips_lost:,.1f}"
    if any(each.takings is not None for each in fleet.stations):
        columns["Takings"] = lambda s: count(s.takings or 0)
    in_order = sorted(fleet.stations, key=lambda s: (-(s.trips_lost or 0), -s.in_use_share))
    rows = tuple(tuple(cell(each) for cell in columns.values()) for each in in_order)
    note = "Cars are those at the end of the log. Takings are the amounts as billed."
    return Table("The stations in a mean month", tuple(columns), rows, note)


def station_records(fleet: FleetFigures) -> list[dict[str, object]]:
    """`stations.csv`. The column to edit stands beside today's cars."""
    rows = [each.model_dump() for each in fleet.stations]
    keys = dict.fromkeys(
        ["name", "vehicle_class", "cars", "new_cars", *(k for row in rows for k in row)]
    )
    return [
        {key: round(x, 4) if isinstance(x := row.get(key), float) else x for key in keys}
        for row in rows
    ]


def ranked(fleet: FleetFigures) -> list[int]:
    return sorted(range(len(fleet.stations)), key=lambda p: -fleet.stations[p].margin)


def margins_table(fleet: FleetFigures, label: Label, places: Sequence[int]) -> Table:
    def row(each: Station) -> tuple[str, ...]:
        return (
            label(each),
            " → ".join(dict.fromkeys(map(count, (each.cars, each.new_cars)))),
            percent(each.in_use_share, 0),
            count(each.sold_out_hours),
            f"{each.trips_lost:,.1f}",
            *(
                "–" if x is None else signed(x)
                for x in (each.margin, each.one_more, each.one_fewer)
            ),
        )

    header = (
        "Station",
        "Cars",
        "In use",
        "Sold-out hours",
        "Trips lost",
        "Margin",
        "One more",
        "One fewer",
    )
    note = (
        "A month, at today's prices. The margin is the fares less running costs and cars: monthly "
        "fees belong to no station. The last two columns are what a car would do to the profit. "
        "stations.csv has every row."
    )
    title = "The stations, by margin"
    return Table(title, header, tuple(row(fleet.stations[p]) for p in places), note)


def at_the_ends(fleet: FleetFigures) -> list[int]:
    """All of a few stations, and else the best and the worst."""
    order = ranked(fleet)
    return order if len(order) <= _MOST_SHOWN else order[:_AT_EACH_END] + order[-_AT_EACH_END:]


def best_places(fleet: FleetFigures, goal: str, label: Label) -> Iterator[Table]:
    """For another goal than profit, they are ranked by that, and show what it costs."""
    for key, title in (("one_more", "one car more"), ("one_fewer", "one car fewer")):
        names = [key] if goal == "profit" else [f"{key}_for_the_goal", key]
        found = [
            ([getattr(each, name) for name in names], label(each), each)
            for each in fleet.stations
            if getattr(each, key) is not None
        ]
        best = sorted(found, key=lambda row: -row[0][0])[:_BEST_PLACES]
        rows = tuple(
            (
                name,
                count(each.cars),
                percent(each.in_use_share, 0),
                *(signed(x, int(abs(x) < 10)) for x in gains),
            )
            for gains, name, each in best
        )
        header = ("Station", "Cars", "In use", *dict.fromkeys([goal.capitalize(), "Profit"]))
        note = "The change in a month, at today's prices."
        if goal == "profit" and best and best[0][0][0] <= 0:
            note += " It pays nowhere."
        if rows:
            yield Table(f"The best places for {title}", header, rows, note)


@dataclass(frozen=True)
class Listing:
    """Stations for the report, each with its week as a picture."""

    table: Table
    weeks: list[str]
    is_folded: bool = False


def listings(
    fleet: FleetFigures, weeks: Sequence[Sequence[int]], label: Label
) -> Iterator[Listing]:
    order, shown = ranked(fleet), at_the_ends(fleet)
    parts = [(order, False)]
    if len(shown) < len(order):
        ends = _AT_EACH_END
        parts = [(order[:ends], False), (order[ends:-ends], True), (order[-ends:], False)]
    for places, is_folded in parts:
        pictures = [data_uri(week_picture(weeks[p])) for p in places]
        yield Listing(margins_table(fleet, label, places), pictures, is_folded)


def week_picture(percents: Sequence[int]) -> bytes:
    """A pixel for each hour, and a row for each day."""
    from PIL import Image

    picture = Image.frombytes("P", (24, 7), bytes(min(each // 20, 4) for each in percents))
    picture.putpalette(bytes.fromhex("".join(colour[1:] for colour in WEEK_SCALE)))
    picture.save(file := BytesIO(), "PNG")
    return file.getvalue()
