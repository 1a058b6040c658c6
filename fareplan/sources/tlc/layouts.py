"""Telling the files of the NYC Taxi and Limousine Commission, even with renamed columns."""

from collections.abc import Mapping, Sequence

from fareplan.files.tables import column_key
from fareplan.sources.columns.content import Column

# Columns that no other source has several of.
_OWN_COLUMNS = (
    *("vendorid", "vendorname", "ratecode", "ratecodeid", "storeandfwdflag", "storeandforward"),
    *("storeandforwardflag", "mtatax", "improvementsurcharge", "congestionsurcharge", "ehailfee"),
    *("hvfhslicensenum", "dispatchingbasenum", "originatingbasenum", "affiliatedbasenumber"),
    *("srflag", "basepassengerfare", "wavrequestflag", "pulocationid", "dolocationid"),
)
_ZONE_COUNT, _HIGHEST_ZONE = 250, 265


def is_tlc(header: Sequence[str]) -> bool:
    keys = {column_key(title) for title in header}
    if any(key.startswith(("lpeppickup", "tpeppickup")) for key in keys):
        return True
    has_its_start = any(key.endswith("pickupdatetime") for key in keys)
    marks = len(keys.intersection(_OWN_COLUMNS))
    return (has_its_start and ("pulocationid" in keys or marks >= 2)) or marks >= 4


def units_of(roles: Mapping[str, Column]) -> dict[str, str]:
    """TLC's miles and seconds, unless a renamed column states another unit."""
    units = {"distance": ("miles", ("km", "metres")), "duration": ("seconds", ("minutes", "hours"))}
    return {
        role: unit
        for role, (unit, others) in units.items()
        if role in roles and not roles[role].name.says(*others)
    }


def are_tlc_zones(ids: Sequence[str]) -> bool:
    """Whether these are the ids of TLC's own zone shapes."""
    return len(ids) >= _ZONE_COUNT and all(i.isdecimal() and int(i) <= _HIGHEST_ZONE for i in ids)
