"""Zone lookups: the names of zones, and which of them make up the planning area."""

import logging
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from fareplan.errors import InputError, did_you_mean
from fareplan.files.tables import column_key, read_cells
from fareplan.files.text import ORDINARY_FORMS
from fareplan.sources.tlc.zones import BOROUGHS, DEFAULT_AREA

log = logging.getLogger(__name__)

# Column keys, the likeliest first.
ID_KEYS = ("locationid", "zoneid", "stationid", "areaid", "id", "code", "zone", "station")
NAME_KEYS = ("zonename", "stationname", "name", "nombre", "zone", "station", "label")
_BOROUGH_KEYS = ("borough", "area", "district", "region", "city")


@dataclass(frozen=True)
class ZoneLookup:
    names: dict[str, str]
    boroughs: dict[str, tuple[str, ...]]


def zone_id(value: object) -> str:
    """An id as trips have it: 61, "61" and 61.0 are one zone."""
    text = unicodedata.normalize("NFC", str(value).replace("\xa0", " ").strip())
    return re.sub(r"^(\d+)[.,]0+$", r"\1", text.translate(ORDINARY_FORMS))


def number_id(zone: str) -> str:
    """Equal for ids that are one number, such as 0041 and 41. As in number_id.sql."""
    is_number = re.fullmatch(r"[0-9]+([.,][0-9]+)?", zone)
    return f"{Decimal(zone.replace(',', '.')).normalize():f}" if is_number else zone


def lookalike_zones(zones: Sequence[str]) -> list[str]:
    """Warnings about ids that differ only in case, accents or punctuation. They stay apart."""
    spellings: dict[tuple[str, ...], list[str]] = {}
    for zone in zones:
        if any(map(str.isalpha, zone)):
            numbers = re.findall(r"\d+", zone)  # "Gate 1-10" is not "Gate 11-0"
            spellings.setdefault((column_key(zone), *numbers), []).append(zone)
    groups = [" and ".join(map(repr, group)) for group in spellings.values() if len(group) > 1]
    return [f"{group} count as different zones; spell them alike if not." for group in groups[:5]]


def read_lookup(path: Path) -> ZoneLookup:
    known = {*ID_KEYS, *NAME_KEYS, *_BOROUGH_KEYS}
    table, rows = read_cells(path, lambda row: len({*map(column_key, row)} & known))
    for warning in table.warnings:
        log.warning("%s: %s", path, warning)
    keys = [column_key(name) for name in table.header]
    id_key = first_of(ID_KEYS, keys)
    if id_key is None:
        raise InputError(
            f"{path}: a zone lookup needs a column of ids called id, zone_id or LocationID, and "
            "may have 'name' and 'borough'. Check 'source.zone_lookup'."
        )
    name_key = first_of([key for key in NAME_KEYS if key != id_key], keys)
    borough_key = first_of(_BOROUGH_KEYS, keys)
    names, boroughs = {}, dict[str, tuple[str, ...]]()
    for row in rows:
        cells: dict[str | None, str] = dict(zip(keys, map(str.strip, row), strict=False))
        if zone := zone_id(cells.get(id_key, "")):
            if name := cells.get(name_key):
                names[zone] = name
            if borough := cells.get(borough_key):
                boroughs[borough] = (*boroughs.get(borough, ()), zone)
    return ZoneLookup(names, boroughs)


def first_of(wanted: Sequence[str], keys: Sequence[str]) -> str | None:
    return next((key for key in wanted if key in keys), None)


def planning_area(
    area: str | None, all_tlc: bool, lookup: Path | None
) -> tuple[str, tuple[str, ...] | None]:
    """The area's name and its zones; None stands for every zone."""
    area = area or (DEFAULT_AREA if all_tlc else "all")
    if column_key(area) == "all":
        return "all", None
    boroughs = read_lookup(lookup).boroughs if lookup else {}
    if not boroughs and not all_tlc:
        raise InputError(
            f"'source.area' is {area}, but the trips are not all in TLC's layout and zones, so New "
            "York's boroughs do not apply. Set it to \"all\", or give a 'source.zone_lookup' with "
            "a borough column."
        )
    boroughs = boroughs or BOROUGHS
    for borough, zones in boroughs.items():
        if column_key(borough) == column_key(area):
            return borough, tuple(sorted(set(zones)))
    hint = (
        did_you_mean(area, boroughs)
        or f" Choose all, or one of {', '.join(sorted(boroughs)[:20])}."
    )
    raise InputError(f"'source.area' is '{area}', which is not a borough.{hint}")
