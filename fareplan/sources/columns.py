"""Which column of a trip file is which, by their usual names or by `source.columns`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path

from fareplan.errors import InputError, did_you_mean
from fareplan.files.tables import column_key
from fareplan.settings.source import Columns


def _joined(*choices: str) -> list[str]:
    """Each word of the first choice with each of the next, and so on. A dash stands for none."""
    return ["".join(words).replace("-", "") for words in product(*map(str.split, choices))]


_OF = "- trip booking rental ride reservation"
_STARTS, _ENDS = "start pickup begin departure checkout", "end dropoff stop return arrival finish"
_WHEN = "datetime timestamp time ts at date -"
_PLACE = "zone station location area stationname zonename parking"
DISTANCE_UNITS = {
    "km": _joined("km kms kilometres kilometers kilometer kilometros"),
    "miles": _joined("miles mile mi"),
    "metres": _joined("metres meters meter metros m"),
}
DURATION_UNITS = {
    "seconds": _joined("seconds second secs sec s"),
    "minutes": _joined("minutes minute mins min minutos minuten"),
    "hours": _joined("hours hour hrs h"),
}
_ANY_DISTANCE = " ".join(unit for units in DISTANCE_UNITS.values() for unit in units)
_ANY_DURATION = " ".join(unit for units in DURATION_UNITS.values() for unit in units)

# Column keys, the likeliest first. TLC's own names lead.
_USUAL = {
    "start": [
        *_joined("lpep tpep", "pickupdatetime"),
        *_joined(_OF, f"{_STARTS} started pickedup", _WHEN, "- utc local"),
        *_joined("inicio iniciodelviaje fechainicio horainicio fechahorainicio debut datedebut"),
        *_joined("beginn startzeit startzeitpunkt fahrtbeginn buchungsbeginn inizio"),
    ],
    "end": [
        *_joined("lpep tpep", "dropoffdatetime"),
        *_joined(_OF, f"{_ENDS} ended returned stopped finished droppedoff", _WHEN, "- utc local"),
        *_joined("fin findelviaje fechafin horafin fechahorafin datefin fim"),
        *_joined("ende endzeit endzeitpunkt fahrtende buchungsende"),
    ],
    "duration": [
        *_joined(_OF, "duration duracion duree dauer", "- in", f"- {_ANY_DURATION}"),
        *_joined("triptime traveltime", f"- {_ANY_DURATION}"),
        *_joined(_OF, "seconds minutes hours"),
    ],
    "origin": [
        "pulocationid",
        *_joined(f"origin from {_STARTS}", _PLACE, "id code number -"),
        *_joined("origin origen origem origine", "id -"),
        *_joined("from estacionorigen zonaorigen stationdepart"),
        *_joined("zone station", "id -"),
    ],
    "destination": [
        "dolocationid",
        *_joined(f"destination dest to {_ENDS}", _PLACE, "id code number -"),
        *_joined("destination dest destino", "id -"),
        *_joined("to estaciondestino zonadestino stationarrivee ziel zielstation zielzone"),
    ],
    "distance": [
        *_joined(
            f"{_OF} driven total",
            "distance dist distancia distanz strecke",
            "- in",
            f"- {_ANY_DISTANCE}",
        ),
        *_joined(
            f"{_OF} driven total", _ANY_DISTANCE.removesuffix(" m"), "- driven travelled traveled"
        ),
    ],
    "customer": [
        *_joined("customer user member client account rider subscriber", "id number no nr"),
        *_joined("usuario cliente socio kunde kunden nutzer", "id nummer nr -"),
        *_joined("id", "usuario cliente client"),
        *_joined("customer user member client"),
    ],
}
_KNOWN = {key for keys in _USUAL.values() for key in keys}
_COORDINATES = ("latitude", "longitude", "lat", "lon", "lng", "long")


@dataclass(frozen=True)
class Layout:
    """The place in the header of each role that the file has."""

    header: tuple[str, ...]
    places: dict[str, int]
    dates: dict[str, int]  # for start and end: a column with the date, if the time stands apart

    def key(self, role: str) -> str:
        return column_key(self.header[self.places[role]]) if role in self.places else ""

    @property
    def is_tlc(self) -> bool:
        return self.key("origin") == "pulocationid" and self.key("start").endswith("pickupdatetime")

    @property
    def has_coordinates(self) -> bool:
        return _has_coordinates(self.header)


def known_names(row: Sequence[str], columns: Columns) -> int:
    named = {column_key(name) for _, name in columns if name}
    return sum(key in _KNOWN or key in named for key in set(map(column_key, row)))


def recognise(path: Path, header: Sequence[str], columns: Columns) -> Layout:
    keys = [column_key(name) for name in header]
    places = {role: _named(path, header, role, name) for role, name in columns if name}
    for role, name in columns:
        # A duration that the user has named is used, even beside an end.
        if name is None and not (role == "end" and columns.duration):
            free = [
                key
                for key in _USUAL[role]
                if key in keys and keys.index(key) not in places.values()
            ]
            if free:
                places[role] = _only(path, header, role, _most_telling(role, free))
    if "end" in places:
        places.pop("duration", None)
    _require(path, header, places, known_names(header, columns))
    dates: dict[str, int] = {}
    for role in ("start", "end"):
        if role in places:
            twins = (keys[places[role]].replace("time", "date"), "date", "tripdate", "startdate")
            others = [key for key in twins if key in keys and keys.index(key) != places[role]]
            dates |= {role: keys.index(others[0])} if others else {}
    return Layout(tuple(header), places, dates)


def unit_in_name(name: str, units: dict[str, list[str]]) -> str | None:
    """The unit that a column's name states, as a word of its own or at the end of a usual name."""
    words = {column_key(word) for word in re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])", name)}
    stated = {unit for unit, keys in units.items() if words.intersection(keys)}
    if not stated and column_key(name) in _KNOWN:
        endings = {key: unit for unit, keys in units.items() for key in keys}
        matches = [key for key in endings if column_key(name).endswith(key)]
        stated = {endings[max(matches, key=len)]} if matches else set()
    return stated.pop() if len(stated) == 1 else None


def _most_telling(role: str, keys: list[str]) -> str:
    """Of several usual names, the likeliest; but a stated unit beats an unstated one."""
    units = {"distance": DISTANCE_UNITS, "duration": DURATION_UNITS}.get(role, {})
    if keys[0] == "tripdistance":
        return keys[0]
    return next((key for key in keys if unit_in_name(key, units)), keys[0])


def _only(path: Path, header: Sequence[str], role: str, key: str) -> int:
    places = [place for place, name in enumerate(header) if column_key(name) == key]
    if len(places) > 1:
        raise InputError(
            f"{path}: two columns are called '{header[places[0]]}'. Rename one, or name the "
            f"right one exactly in 'source.columns.{role}'."
        )
    return places[0]


def _named(path: Path, header: Sequence[str], role: str, name: str) -> int:
    if list(header).count(name) == 1:
        return list(header).index(name)
    if column_key(name) not in map(column_key, header):
        raise InputError(
            f"{path}: has no column '{name}', which 'source.columns.{role}' names."
            f"{did_you_mean(name, header)}"
        )
    return _only(path, header, role, column_key(name))


def _has_coordinates(header: Sequence[str]) -> bool:
    return any(column_key(name).endswith(_COORDINATES) for name in header)


def coordinates_only(path: Path) -> InputError:
    return InputError(
        f"{path}: its trips have coordinates (latitude and longitude) but no zones, and fareplan "
        "prices by zone. Use TLC files from July 2016 on, or add a zone column and name it in "
        "'source.columns.origin'."
    )


def _require(path: Path, header: Sequence[str], places: dict[str, int], known: int) -> None:
    missing = [role for role in ("start", "end", "origin") if role not in places]
    if "duration" in places and "end" in missing:
        missing.remove("end")
    if missing == ["origin"] and _has_coordinates(header):
        raise coordinates_only(path)
    if missing:
        # With no known name at all this may be a row of data, which could hold a customer's id.
        has = f" Its columns are: {', '.join(header[:30])}." if known else ""
        raise InputError(
            f"{path}: does not look like trip data: no column was recognised for the trip's "
            f"{', '.join(missing)}.{has} If it is, name the columns in "
            f"{', '.join(f'source.columns.{role}' for role in missing)}."
        )
