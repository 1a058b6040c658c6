"""Which columns could play each role, by their words and their content."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from fareplan.sources.columns.content import MOST_KINDS, Column
from fareplan.sources.columns.vocabulary import DISTANCE_UNITS, DURATION_UNITS, MEANINGS, Name

_FEWEST_ROWS_TO_COUNT_VALUES = 20
_MOST_CLASSES = 50
_OF_THE_TRIP = ("trip", "booking", "planned", "actual")
_OF_SOMETHING_ELSE = ("other", "customer", "person", "vehicle", "plan", "amount", "cancelled")
_WHEN = ("time", "date", "utc", "local", "milliseconds", "seconds")
_WHERE = ("place", "wider place", "latitude", "longitude", "position")
_MEASURES = ("distance", "duration", "odometer", *DISTANCE_UNITS, *DURATION_UNITS)
# Only of an odometer's readings do these words say which is which.
_READ = {
    "start": {"out", "before", "initial", "vor", "vorher", "alt", "avant", "antes", "iniziali"},
    "end": {"in", "after", "nachher", "neu", "apres", "despues", "depois", "finali"},
}
# It is these that were cancelled or have expired, and not the booking.
_CONTRACTS = {"account", "contract", "vertrag", "card", "karte"}
_OF_A_REFUSAL = ("request", "flag", "status", "time", "date", "person", "vehicle", "cancelled")
_BESIDE_A_PLATE = {"license", "licence", "registration", "kfz", "amtliches"}
GUESSED_PLAN = 2  # the doubt from which a column's name does not say that it holds plans


@dataclass(frozen=True)
class Candidate:
    column: Column
    doubt: int  # 0 if all its words fit the role, and more the less they do
    sense: frozenset[str]  # the words that tell it from a rival: booked, driven, station, zone
    preference: int = 0  # among columns that say the same in other units or forms; lowest first


def candidates(role: str, columns: Sequence[Column]) -> list[Candidate]:
    """The likeliest first. An empty column comes after all that hold something."""
    found = filter(None, map(_FINDERS[role], columns))
    return sorted(found, key=lambda c: (c.column.kind == "empty", c.doubt, c.preference))


def _fitting(column: Column, own: Sequence[str], preference: int = 0, doubt: int = 0) -> Candidate:
    sense = column.name.besides(*own)
    unknown = column.name.besides(*own, *_OF_THE_TRIP)
    return Candidate(column, doubt + bool(unknown), sense, preference)


def _is_at(column: Column, side: str) -> bool:
    other = "end" if side == "start" else "start"
    return column.name.says(side) and not column.name.says(other)


def _stamp(column: Column, side: str) -> Candidate | None:
    name = column.name
    measures = ("duration", "distance", "odometer", "km", "miles")
    if name.says(*_OF_SOMETHING_ELSE, *_WHERE, "id", "name", *measures):
        return None
    # Of one moment in several forms: a whole stamp, as text, on the city's clock.
    preference = name.says("utc") + 2 * (column.kind == "number") + 4 * (column.kind == "time")
    if _is_at(column, side):
        if column.may_be_stamps and (column.kind != "empty" or not name.besides(side, *_WHEN)):
            return _fitting(column, (side, *_WHEN), preference)
        if column.kind == "number" and name.besides(side, *_WHEN, *_OF_THE_TRIP):
            return None  # a count of something, such as the minutes late at the start
        # What it holds is wrong, and a later message will say how.
        is_meant = name.says("time", "date") or column.kind in ("date", "empty")
        return _fitting(column, (side, *_WHEN), doubt=4) if is_meant else None
    is_just_a_time = not name.besides(*_WHEN, "trip") and name.says("time", "date")
    if side == "start" and is_just_a_time and column.kind in ("stamp", "time"):
        return _fitting(column, _WHEN, preference, doubt=2)
    return None


def _date(column: Column, side: str) -> Candidate | None:
    name = column.name
    holds_dates = column.kind == "date" or (column.kind == "stamp" and name.says("date"))
    if not holds_dates or name.says(*_OF_SOMETHING_ELSE):
        return None
    if _is_at(column, side):
        return _fitting(column, (side, *_WHEN))
    if side == "start" and not name.says("end"):
        return _fitting(column, _WHEN, doubt=2)
    return None


def _zone(column: Column, side: str) -> Candidate | None:
    name = column.name
    if name.says(*_OF_SOMETHING_ELSE, "time", "date", "latitude", "longitude", "position"):
        return None
    if column.kind in ("stamp", "date", "time", "point"):
        return None
    own, preference = (side, "id", "name"), 0 if name.says("id") else 1 + name.says("name")
    unknown = name.besides(*own, "place", *_OF_THE_TRIP)
    doubt = bool(unknown) + name.says("wider place")
    if _is_at(column, side):
        is_bare = not unknown and (name.says("id", "name") or not column.may_be_stamps)
        if name.says("place", "wider place") or is_bare:
            return Candidate(column, doubt, name.besides(*own), preference)
    elif side == "start" and name.says("place") and not name.says("end"):
        return Candidate(column, 3 + doubt, name.besides(*own), preference)
    return None


def _coordinate(column: Column, side: str, axis: str) -> Candidate | None:
    name = column.name
    is_a_point = column.kind == "point"
    if name.says(*_OF_SOMETHING_ELSE) or not (is_a_point or name.says(axis)):
        return None
    own = (side, *_WHERE)
    if _is_at(column, side):
        return _fitting(column, own, preference=is_a_point)
    if side == "start" and not name.says("end"):
        return _fitting(column, own, preference=is_a_point, doubt=2)
    return None


def _distance(column: Column) -> Candidate | None:
    name, own = column.name, ("distance", *DISTANCE_UNITS)
    if name.says(*_OF_SOMETHING_ELSE, "start", "end", "id", "odometer", *DURATION_UNITS):
        return None
    if _READ["start"].union(_READ["end"]).intersection(name.words[-1:]):  # km out, km in
        return None
    is_a_unit = name.says(*DISTANCE_UNITS) and name.words != ("m",)
    if not (name.says("distance") or is_a_unit) or column.kind in ("stamp", "date", "time"):
        return None
    if name.says("duration") and not ("length" in name.words and is_a_unit):
        return None
    unit = name.unit(DISTANCE_UNITS)
    preference = DISTANCE_UNITS.index(unit) if unit else len(DISTANCE_UNITS)
    return _fitting(column, own, preference, doubt=2 * (column.kind == "text"))


def _odometer(column: Column, side: str) -> Candidate | None:
    name, own = column.name, ("odometer", "distance", *DISTANCE_UNITS)
    sides = [each for each in _READ if name.says(each)] or [
        each for each, words in _READ.items() if words.intersection(name.words)
    ]
    if sides != [side] or not name.says(*own) or column.kind != "number":
        return None
    rest = name.besides(side, *own, *_OF_THE_TRIP, "vehicle") - _READ[side]
    if Name(tuple(rest)).says(*_OF_SOMETHING_ELSE, *_WHERE, *_WHEN, "id"):
        return None
    unit = name.unit(DISTANCE_UNITS)
    preference = DISTANCE_UNITS.index(unit) if unit else len(DISTANCE_UNITS)
    return Candidate(column, bool(rest), rest, preference)


def _duration(column: Column) -> Candidate | None:
    name, own = column.name, ("duration", "time", "metres", *DURATION_UNITS)
    if name.says(*_OF_SOMETHING_ELSE, *_WHERE, "start", "end", "date", "id", "km", "miles"):
        return None
    unit = name.unit(DURATION_UNITS)
    is_a_unit = unit is not None and not {"hour", "minute", "second"} & set(name.words)
    is_trip_time = name.says("time") and name.says("trip", "actual")
    is_named = name.says("duration") and not name.says("distance")  # a length may be either
    if not (is_named or is_a_unit or is_trip_time) or column.kind in ("stamp", "date"):
        return None
    preference = DURATION_UNITS.index(unit) if unit else len(DURATION_UNITS)
    return _fitting(column, own, preference, doubt=2 * (column.kind == "text"))


def _customer(column: Column) -> Candidate | None:
    name = column.name
    if not name.says("customer") or not may_hold_ids(column):
        return None
    if name.says("other", "vehicle", "plan", "amount", "status", "trip", "booking", *_WHERE):
        return None
    own = ("customer", "id", "name")
    if name.besides(*own) and not name.says("id"):
        return None
    # An account may have several users, and it is they who travel.
    doubt = bool(name.besides(*own)) + ("account" in name.words)
    return Candidate(column, doubt, name.besides("id", "name"), 0 if name.says("id") else 1)


def may_hold_ids(column: Column) -> bool:
    """Two or three values are kinds of customer, such as member and casual, and not customers."""
    has_enough_rows = len(column.values) >= _FEWEST_ROWS_TO_COUNT_VALUES
    is_a_kind = column.distinct <= 3 and (has_enough_rows or column.is_yes_or_no)
    return column.kind not in ("stamp", "date", "time", "point") and not is_a_kind


def _booking(column: Column) -> Candidate | None:
    name, own = column.name, ("trip", "booking", "id")
    if name.says(*_OF_SOMETHING_ELSE, *_WHERE, *_WHEN, "start", "end", "status", "distance"):
        return None
    is_named = name.says("trip", "booking") and (name.says("id") or not name.besides("booking"))
    if not (is_named or name.words == ("id",)) or not may_hold_ids(column):
        return None
    # Of a booking's id and a row's own number, only the first has repeats.
    return _fitting(column, own, preference=column.distinct)


def _status(column: Column) -> Candidate | None:
    name = column.name
    if may_mark_cancellations(column) and _marks_some_rows(column):
        return Candidate(column, 0, frozenset())
    if name.says("customer", "person", "vehicle", "plan", "amount", *_WHERE, "start", "end"):
        return None
    rest = name.besides(*_OF_THE_TRIP, "status", "completed", "flag", "name", "time", "date")
    if not rest and (name.says("status") or (name.says("completed") and column.is_yes_or_no)):
        return Candidate(column, 0, frozenset())
    of_its_own = rest <= {"type", "typ", "art", "tipo"} or not name.says("other")
    has_a_few_words = column.kind == "text" and column.distinct <= MOST_KINDS
    is_one = column.names_cancellations or (name.says("status") and has_a_few_words)
    return Candidate(column, 1, frozenset()) if of_its_own and is_one else None


def may_mark_cancellations(column: Column) -> bool:
    """By its name alone, whoever it says has cancelled: the customer, the driver or the car."""
    name = column.name
    if not name.says("cancelled") or _CONTRACTS.intersection(name.words):
        return False
    if name.says("refused") and name.besides("refused", *_OF_THE_TRIP, *_OF_A_REFUSAL):
        return False  # an upgrade or a waiver can be declined too
    if "expired" in name.words and name.says("customer", "person", "vehicle"):
        return False
    return not name.says("other", "plan", "amount", "duration", *_WHERE)


def _marks_some_rows(column: Column) -> bool:
    if column.is_yes_or_no or column.name.says("status"):
        return True
    if column.kind == "number" and not column.may_be_stamps and column.name.says("customer"):
        return False  # how often this customer has cancelled
    # A reservation's expiry time is filled for every booking, and marks none of them.
    return column.marked_share <= 0.9 or len(column.cells) < _FEWEST_ROWS_TO_COUNT_VALUES


def _plan(column: Column) -> Candidate | None:
    name, sounds_right = column.name, column.sounds_like_plans
    if name.says("start", "end", "cancelled", *_WHEN, *_MEASURES):
        return None
    if column.kind in ("stamp", "date", "time") or column.distinct > 100:
        return None
    own = ("plan", "customer", "kind", "id", "name")
    says_more = Name(tuple(name.besides(*own))).says
    if name.says("plan") and not says_more("amount", "status", "other"):
        if column.kind == "number" and name.besides(*own):  # such as how long the plan is valid
            return Candidate(column, GUESSED_PLAN + 4, name.besides(*own))
        return _fitting(column, own, preference=name.says("id") + 2 * (column.kind != "text"))
    if column.kind != "text" or column.distinct > MOST_KINDS or column.is_yes_or_no:
        return None
    if says_more("vehicle", *_WHERE) or (says_more("other", "status") and not sounds_right):
        return None
    if not name.says("kind") and (name.says("id") or not (sounds_right or name.besides(*own))):
        return None  # the customers of a short file
    is_of_the_customer = name.says("customer", "amount")
    doubt = GUESSED_PLAN + 2 * (not sounds_right) + (not is_of_the_customer)
    return Candidate(column, doubt, name.besides(*own))


def _amount(column: Column) -> Candidate | None:
    name = column.name
    if not name.says("amount") or column.kind != "number":
        return None
    if name.says("other", "plan", "id", "distance", "time", *DISTANCE_UNITS, *DURATION_UNITS):
        return None
    return _fitting(column, ("amount", "cents"))


def _vehicle_class(column: Column) -> Candidate | None:
    name, own = column.name, ("vehicle", "class", "kind", "id", "name")
    if column.kind not in ("text", "number") or column.distinct > _MOST_CLASSES:
        return None
    if name.says("vehicle") and name.says("class", "kind", "model"):
        rest = Name(tuple(name.besides(*own, "model")))
        doubt = 0 if name.says("class") else 1 + name.says("model")
    else:  # such as a bare "class", or a "price class"
        rest, doubt = Name(tuple(name.besides(*own, "plan", "amount"))), 3
        if not name.says("class") or rest.words:
            return None
    if rest.says(*_OF_SOMETHING_ELSE, *_WHERE, *_WHEN, "status"):
        return None
    return Candidate(
        column, 2 * doubt + bool(rest.words), name.besides("id", "name"), name.says("id")
    )


def _booked(column: Column, side: str) -> Candidate | None:
    is_booked = column.name.says("planned", "booking") and not column.name.says("actual")
    found = _stamp(column, side) if is_booked and _is_at(column, side) else None
    return found if column.may_be_stamps and column.kind not in ("empty", "date") else None


def _vehicle(column: Column) -> Candidate | None:
    """Whether its values are single cars, and not their models, is judged on all the rows."""
    name = column.name
    rest = name.besides("one vehicle", "plate", "id", "name", *_OF_THE_TRIP) - _BESIDE_A_PLATE
    is_named = name.says("one vehicle", "plate") or name.words == ("auto",)
    # As in VEHICLE_SYS_ID, three letters may name the system that gives the ids.
    system = {word for word in rest if len(word) == 3 and word not in MEANINGS and name.says("id")}
    if not is_named or rest - {"auto", *system} or column.kind not in ("text", "number"):
        return None
    if column.is_yes_or_no and column.distinct > 1 and not name.says("id"):
        return None
    preference = 0 if name.says("id") else 1 if name.says("plate") else 2 + name.says("name")
    return Candidate(column, bool(system), frozenset(), preference + 4 * ("device" in name.words))


def _created(column: Column) -> Candidate | None:
    """Whether it comes before the start, as a booking must, is judged on all the rows."""
    name = column.name
    is_named = name.says("made", "booking") or {"booked", "reserved", "gebucht"} & {*name.words}
    if not is_named or name.besides("made", "trip", "booking", "planned", *_WHEN):
        return None
    if column.kind != "stamp" and not (column.kind == "number" and column.may_be_stamps):
        return None
    return Candidate(column, not name.says("made"), frozenset(), name.says("utc"))


_FINDERS: dict[str, Callable[[Column], Candidate | None]] = {
    "start": partial(_stamp, side="start"),
    "end": partial(_stamp, side="end"),
    "start_date": partial(_date, side="start"),
    "end_date": partial(_date, side="end"),
    "duration": _duration,
    "origin": partial(_zone, side="start"),
    "destination": partial(_zone, side="end"),
    "start_lat": partial(_coordinate, side="start", axis="latitude"),
    "start_lon": partial(_coordinate, side="start", axis="longitude"),
    "end_lat": partial(_coordinate, side="end", axis="latitude"),
    "end_lon": partial(_coordinate, side="end", axis="longitude"),
    "distance": _distance,
    "start_odometer": partial(_odometer, side="start"),
    "end_odometer": partial(_odometer, side="end"),
    "customer": _customer,
    "booking": _booking,
    "status": _status,
    "plan": _plan,
    "amount": _amount,
    "vehicle_class": _vehicle_class,
    "booked_start": partial(_booked, side="start"),
    "booked_end": partial(_booked, side="end"),
    "vehicle": _vehicle,
    "created": _created,
}


def may_be_places(column: Column) -> bool:
    """Of a column without a role: neither its name nor its values say that it is something else."""
    name = column.name
    is_named = name.says(*_OF_SOMETHING_ELSE, *_MEASURES, *_WHEN, "status", "completed")
    is_named |= bool(_booking(column) or _status(column))
    is_something_else = is_named or column.sounds_like_plans or column.is_yes_or_no
    return column.kind != "empty" and (name.says(*_WHERE) or not is_something_else)


def may_be_customers(column: Column) -> bool:
    """Of a column without a role: it is named like a person or an id, and its values recur."""
    name = column.name
    if name.says("other", "vehicle", "plan", "amount", "status", "start", "end", *_WHERE, *_WHEN):
        return False
    if (
        column.kind == "number"
        and len({v.partition(".")[2].rstrip("0") for v in column.values}) > 5
    ):
        return False  # ids do not have all sorts of decimals
    recurs = 3 < column.distinct <= 0.9 * len(column.values)
    is_an_unknown_id = name.says("id") and not name.says("trip", "booking") and recurs
    return may_hold_ids(column) and (name.says("customer", "person") or is_an_unknown_id)
