"""How a file spells its times, numbers and ids, and the SQL that reads each of them.

Whatever the file leaves truly open is asked of the settings, never guessed.
"""

from pathlib import Path

from fareplan.errors import InputError
from fareplan.settings.source import Reading
from fareplan.sources.columns import DISTANCE_UNITS, DURATION_UNITS, unit_in_name
from fareplan.sources.readers import Opened
from fareplan.store.database import Database

_KM_IN = {"km": 1.0, "miles": 1.609344, "metres": 0.001}
_SECONDS_IN = {"seconds": 1, "minutes": 60, "hours": 3600}
_TLC_UNITS = {"tripdistance": "miles", "triptime": "seconds"}
_NO_STAMP = "{'wall': NULL::TIMESTAMP, 'offset_minutes': NULL::INTEGER}"


def _without_day_zero(column: str) -> str:
    """Excel holds a duration, or a time without a date, as a time on its day zero."""
    return rf"regexp_replace({column}::VARCHAR, '^1899-12-3\d ', '')"


class Cells:
    """Each public method returns an expression over `source_rows`."""

    def __init__(self, db: Database, path: Path, opened: Opened, reading: Reading) -> None:
        self.db, self.path, self.opened, self.reading = db, path, opened, reading
        self.layout = opened.layout
        self.warnings: list[str] = []
        self._dated: set[str] = set()  # the roles whose date stands in another column
        self._types = {name: kind for name, kind, *_ in db.rows("DESCRIBE source_rows")}
        db.set(day_first=None)
        db.run("stamp_parts.sql", "stamp_from_parts.sql", "stamp_from_number.sql")
        db.run("stamp_from_text.sql", "number_from_text.sql", "id_from_text.sql")

    def is_filled(self, role: str) -> bool:
        return bool(self._first(f"raw_{role}", f"raw_{role} IS NOT NULL"))

    def stamps(self) -> tuple[str, str]:
        """The start and the end, each as {wall, offset_minutes}."""
        roles = [role for role in ("start", "end") if role in self.layout.places]
        texts = {role: text for role in roles if (text := self._stamp_text(role))}
        if texts:
            self.db.set(day_first=self._day_first(list(texts.values())))
        stamps = {role: self._stamp(role, texts.get(role)) for role in roles}
        start, end = stamps["start"], stamps.get("end", _NO_STAMP)
        if "end" in self._dated and self.layout.dates["end"] == self.layout.dates.get("start"):
            # One date for both times: an end before the start is on the next day.
            overnight = f"to_days((({end}).wall < ({start}).wall)::INTEGER)"
            end = f"struct_update({end}, wall := ({end}).wall + {overnight})"
        return start, end

    def seconds(self) -> str:
        if "duration" not in self.layout.places:
            return "NULL::DOUBLE"
        as_clock = "contains(raw_duration::VARCHAR, ':')"
        if self._types["raw_duration"] == "INTERVAL" or self._first("1", as_clock):
            if self._first("1", r"regexp_full_match(raw_duration::VARCHAR, '\d+:\d\d')"):
                return f"epoch(try_cast({self._two_part_clock()} AS INTERVAL))"
            return f"epoch(try_cast({_without_day_zero('raw_duration')} AS INTERVAL))"
        unit = self._unit("duration", DURATION_UNITS, self.reading.duration_unit)
        number = self._number("duration", DURATION_UNITS[unit], is_small=unit != "seconds")
        return f"{number} * {_SECONDS_IN[unit]}"

    def km(self) -> str | None:
        """None if the file has no distances."""
        if not self.is_filled("distance"):
            return None
        unit = self._unit("distance", DISTANCE_UNITS, self.reading.distance_unit)
        number = self._number("distance", DISTANCE_UNITS[unit], is_small=unit != "metres")
        return f"{number} * {_KM_IN[unit]}::DOUBLE"

    def id(self, role: str) -> str:
        is_whole = self._types[f"raw_{role}"].endswith(("INT", "INTEGER"))
        return f"raw_{role}::VARCHAR" if is_whole else f"id_from_text(raw_{role}::VARCHAR)"

    def _first(self, value: str, condition: str) -> list[object]:
        rows = self.db.rows(f"SELECT {value} FROM source_rows WHERE {condition} LIMIT 1")
        return [row[0] for row in rows]

    def _name(self, role: str) -> str:
        return self.layout.header[self.layout.places[role]]

    def _stamp_text(self, role: str) -> str | None:
        """The stamp as text, joined to its date if that stands apart. None if it is typed."""
        raw, kind = f"raw_{role}", self._types[f"raw_{role}"]
        if not kind.startswith(("VARCHAR", "DATE", "TIME")) or kind.startswith("TIMESTAMP"):
            return None
        text = _without_day_zero(raw)
        only_a_time = rf"regexp_matches({text}, '^\d\d?:\d\d')"
        if role in self.layout.dates and self._first("1", only_a_time):
            self._dated.add(role)
            return f"replace({raw}_date::VARCHAR, ' 00:00:00', '') || ' ' || {text}"
        has_time = (
            rf"regexp_matches({raw}::VARCHAR, '\d[:h]\d\d|[ T]\d\d?\.\d\d(\.\d\d)?$|^\d{{5}}')"
        )
        if self.is_filled(role) and not self._first("1", has_time):
            raise InputError(
                f"{self.path}: the column '{self._name(role)}' has no times of day. Name one "
                f"with dates and times in 'source.columns.{role}'."
            )
        return f"{raw}::VARCHAR"

    def _stamp(self, role: str, text: str | None) -> str:
        raw, kind = f"raw_{role}", self._types[f"raw_{role}"]
        in_utc = kind.startswith(("TIMESTAMP WITH", "TIMESTAMPTZ")) or self.layout.key(
            role
        ).endswith("utc")
        if kind.startswith("TIMESTAMP"):
            stamp = f"{{'wall': try_cast({raw} AS TIMESTAMP), 'offset_minutes': NULL::INTEGER}}"
        elif text:
            stamp = f"stamp_from_text({text})"
        else:
            stamp = f"stamp_from_number(try_cast({raw} AS DOUBLE))"
        if in_utc:
            offset = f"coalesce(({stamp}).offset_minutes, 0)"
            return f"{{'wall': ({stamp}).wall, 'offset_minutes': {offset}}}"
        return stamp

    def _day_first(self, texts: list[str]) -> bool | None:
        if self.reading.date_order:
            return self.reading.date_order == "day_first"
        stamps = " UNION ALL ".join(f"SELECT {text} AS stamp FROM source_rows" for text in texts)
        self.db.rows(f"CREATE VIEW stamp_texts AS {stamps}")
        self.db.run("date_order_evidence.sql")
        (found,) = self.db.records("date_order_evidence")
        day_first, month_first = found["day_first"], found["month_first"]
        # A stray row must not settle it, nor unsettle it: such a row is then unreadable.
        if min(day_first, month_first) * 100 < max(day_first, month_first):
            return bool(day_first > month_first)
        if not day_first and (found["example"] is None or found["dotted"]):
            return True  # either order reads the same; and nobody writes month.day.year
        cause = "mixes both orders" if day_first else "has no day past the 12th to tell by"
        raise InputError(
            f"{self.path}: is the date {found['example']} day first or month first? The file "
            f"{cause}. Set 'source.date_order' to day_first or month_first."
        )

    def _two_part_clock(self) -> str:
        unit = self._unit("duration", DURATION_UNITS, self.reading.duration_unit)
        padded = "raw_duration || ':00'" if unit == "hours" else "'0:' || raw_duration"
        return rf"if(regexp_full_match(raw_duration, '\d+:\d\d'), {padded}, raw_duration)"

    def _unit(self, role: str, units: dict[str, list[str]], setting: str | None) -> str:
        stated = unit_in_name(self._name(role), units)
        if self.layout.is_tlc:
            stated = _TLC_UNITS.get(self.layout.key(role), stated)
        if setting and stated and setting != stated:
            self.warnings.append(
                f"'{self._name(role)}' looks like {stated}, but is read as {setting}, as "
                f"'source.{role}_unit' says."
            )
        if unit := setting or stated:
            return unit
        raise InputError(
            f"{self.path}: the name of the column '{self._name(role)}' does not give its unit. "
            f"Set 'source.{role}_unit' to one of {', '.join(units)}."
        )

    def _number(self, role: str, unit_names: list[str], is_small: bool) -> str:
        """`is_small`: the unit is one whose values rarely reach a thousand."""
        raw = f"raw_{role}"
        if self._types[raw] == "FLOAT":  # by way of text, so that 0.1 stays 0.1
            return f"try_cast({raw}::VARCHAR AS DOUBLE)"
        if self._types[raw] != "VARCHAR":
            return f"try_cast({raw} AS DOUBLE)"
        if self._first("1", f"{raw}[-1] > ':'"):  # some cells repeat the unit: 1.5 km
            raw = f"regexp_replace({raw}, ' *({'|'.join(unit_names)})$', '', 'i')"
        mark = self.reading.decimal_mark or self._decimal_mark(role, raw, is_small)
        return f"number_from_text({raw}, {mark == ','})"

    def _decimal_mark(self, role: str, raw: str, is_small: bool) -> str:
        self.db.rows(
            f"CREATE OR REPLACE VIEW number_texts AS SELECT {raw} AS number FROM source_rows"
        )
        self.db.run("decimal_mark_evidence.sql")
        (found,) = self.db.records("decimal_mark_evidence")
        if found["comma"] != found["point"]:
            return "," if found["comma"] > found["point"] else "."
        example = found["example"]
        if example is None:
            return "."
        # Every mark has three digits after it. Semicolons go with a decimal comma.
        mark, semicolons = "," if "," in example else ".", self.opened.delimiter == ";"
        if (mark == "." and (is_small or not semicolons)) or (semicolons and is_small):
            return mark
        raise InputError(
            f"{self.path}: in the column '{self._name(role)}', is {example} a decimal or "
            'thousands? Set \'source.decimal_mark\' to "," or ".".'
        )
