"""How a table spells its numbers and ids, and the SQL that reads each of them.

What the table leaves open becomes a question. The SQL then assumes the likeliest answer, only so
that the remaining questions can be found too.
"""

from fareplan.settings.source import Reading
from fareplan.sources.columns.recognition import ODOMETERS
from fareplan.sources.columns.vocabulary import DISTANCE_UNITS, spellings_of
from fareplan.sources.formats.readers import OpenTable
from fareplan.sources.questions import Question
from fareplan.store.database import Database

KM_IN = {"km": 1.0, "miles": 1.609344, "metres": 0.001}
_METRES_FROM = 300  # a typical trip's number above this is hardly km or miles
_FEW_ZONES = 1000


class Cells:
    """Its methods return expressions over `source_rows`."""

    def __init__(self, db: Database, table: OpenTable, reading: Reading) -> None:
        self.db, self.table, self.reading, self.layout = db, table, reading, table.layout
        self.types = {name: str(kind) for name, kind, *_ in db.rows("DESCRIBE source_rows")}
        self.units: dict[str, str] = {}  # by role, as they were read
        db.run("number_from_text.sql", "number_id.sql")

    def is_filled(self, role: str) -> bool:
        return role in self.layout.roles and self.any_row(f"raw_{role} IS NOT NULL")

    def any_row(self, condition: str) -> bool:
        return bool(self.db.rows(f"SELECT 1 FROM source_rows WHERE {condition} LIMIT 1"))

    def ask(self, question: Question) -> None:
        self.layout.questions.append(question)

    def km(self) -> str | None:
        """None if the table has no distances."""
        if self.is_filled("distance"):
            unit = self.stated_unit("distance", self.reading.distance_unit)
            unit = unit or self.ask_for_unit("distance", self._likely_distance_units())
            number = self.number("distance", spellings_of(unit), is_small=unit != "metres")
        elif all(map(self.is_filled, ODOMETERS)):
            stated = [self.stated_unit(role, self.reading.distance_unit) for role in ODOMETERS]
            unit = stated[0] or stated[1] or self.ask_for_unit("start_odometer", DISTANCE_UNITS)
            start, end = (self.number(r, spellings_of(unit), is_small=False) for r in ODOMETERS)
            self.units |= dict.fromkeys(ODOMETERS, unit)
            number = f"({end} - {start})"
        else:
            return None
        self.units["distance"] = unit
        return f"{number} * {KM_IN[unit]}::DOUBLE"

    def _likely_distance_units(self) -> tuple[str, ...]:
        ((typical,),) = self.db.rows(
            "SELECT median(try_cast(replace(raw_distance::VARCHAR, ',', '.') AS DOUBLE)) "
            "FROM (FROM source_rows LIMIT 2000)"
        )
        return DISTANCE_UNITS[::-1] if (typical or 0) > _METRES_FROM else DISTANCE_UNITS

    def amount(self) -> str:
        """In whole units of the currency. An amount is optional, so it raises no question."""
        if not self.is_filled("amount"):
            return "NULL::DOUBLE"
        in_cents = "amount" in self.layout.units or self.layout.roles["amount"].name.says("cents")
        self.units["amount"] = "cents" if in_cents else "currency"
        raw = "raw_amount"
        if self.types[raw] == "VARCHAR":
            raw = rf"blank_as_null(regexp_replace({raw}, '\p{{Sc}}|[A-Z]{{3}}', '', 'g'))"
            # A minus as accounts write it.
            if self.any_row("raw_amount[-1] IN (')', '-') OR raw_amount[1] = '−'"):
                raw = rf"regexp_replace({raw}, '^\( *(.*?) *\)$|^(.*?) *-$|^−(.*)', '-\1\2\3')"
            mark = self.reading.decimal_mark or self._evident_mark(raw)[0] or "."
            raw = f"number_from_text({raw}, {mark == ','})"
        return f"round(try_cast({raw} AS DOUBLE) / {100 if in_cents else 1}, 4)"

    def degrees(self, role: str) -> str:
        """A coordinate, from a column of its own or from a point."""
        raw = f"raw_{role}"
        if self.types[raw] != "VARCHAR":
            return f"try_cast({raw} AS DOUBLE)"
        if role in self.layout.roles and self.layout.roles[role].kind == "point":
            # POINT (lon lat), as geographers write it; any other pair has the latitude first.
            first = f"({raw} ILIKE 'point%') = {role.endswith('lon')}"
            raw = rf"regexp_extract_all({raw}, '-?\d+\.?\d*')[if({first}, 1, 2)]"
        return f"try_cast(replace({raw}, ',', '.') AS DOUBLE)"

    def id(self, role: str) -> str:
        if role not in self.layout.roles:
            return "NULL::VARCHAR"
        is_whole = self._is_whole(role)
        return f"raw_{role}::VARCHAR" if is_whole else f"id_from_text(raw_{role}::VARCHAR)"

    def zone(self, role: str) -> str:
        """Its id. A row that has only a name takes the id that other rows give it, or the name."""
        zone, name = self.id(role), self.id(f"{role}_name")
        if f"{role}_name" not in self.layout.roles:
            return self._as_enum(role) or zone
        self.db.rows(
            f"SET VARIABLE {role}_ids = (SELECT map(list(name), list(zone)) FROM ("
            f"SELECT {name} AS name, min({zone}) AS zone FROM source_rows "
            "WHERE name IS NOT NULL GROUP BY name "
            f"HAVING count({zone}) < count(*) AND count(DISTINCT {zone}) = 1))"
        )
        ids = f"getvariable('{role}_ids')::MAP(VARCHAR, VARCHAR)"
        return f"coalesce({zone}, ({ids})[{name}], {name})"

    def _is_whole(self, role: str) -> bool:
        return self.types[f"raw_{role}"].endswith(("INT", "INTEGER"))

    def _as_enum(self, role: str) -> str | None:
        """Small numbers are saved as the same text, without being spelled out in every row.

        An enum sorts in its own order, so not where the rows of a booking are compared.
        """
        if not (self.table.is_large and self._is_whole(role)) or "booking" in self.layout.roles:
            return None
        ((least, most),) = self.db.rows(f"SELECT min(raw_{role}), max(raw_{role}) FROM source_rows")
        if least is None or least < 0 or most >= _FEW_ZONES:
            return None
        kind = f"{role}_number"
        self.db.rows(f"CREATE TYPE {kind} AS ENUM (SELECT range::VARCHAR FROM range({most + 1}))")
        return f"(enum_range(NULL::{kind})::{kind}[])[raw_{role}::INTEGER + 1]"

    def stated_unit(self, role: str, setting: str | None) -> str | None:
        stated = self.layout.unit(role)
        if setting and stated and setting != stated:
            self.layout.warnings.append(
                f"'{self.layout.title(role)}' looks like {stated}, but is read as {setting}, as "
                f"'{_unit_setting(role)}' says."
            )
        return setting or stated

    def ask_for_unit(self, role: str, units: tuple[str, ...]) -> str:
        text = (
            f"The name of the column '{self.layout.title(role)}' does not give its unit. "
            f"Set '{_unit_setting(role)}' to one of {', '.join(units)}."
        )
        self.ask(Question(_unit_setting(role), text, units))
        return units[0]

    def number(self, role: str, unit_names: list[str], is_small: bool) -> str:
        """`is_small`: the unit is one whose values rarely reach a thousand."""
        raw = f"raw_{role}"
        if self.types[raw] == "FLOAT":  # by way of text, so that 0.1 stays 0.1
            return f"try_cast({raw}::VARCHAR AS DOUBLE)"
        if self.types[raw] != "VARCHAR":
            return f"try_cast({raw} AS DOUBLE)"
        if unit_names and self.any_row(f"{raw}[-1] > ':'"):  # some cells repeat the unit: 1.5 km
            raw = f"regexp_replace({raw}, ' *({'|'.join(unit_names)})$', '', 'i')"
        mark = self.reading.decimal_mark or self._decimal_mark(role, raw, is_small)
        return f"number_from_text({raw}, {mark == ','})"

    def _evident_mark(self, raw: str) -> tuple[str | None, str]:
        """The decimal mark, or None and an example of the numbers that could have either."""
        self.db.view("number_texts", f"SELECT {raw} AS number FROM source_rows")
        self.db.run("decimal_mark_evidence.sql")
        (found,) = self.db.records("decimal_mark_evidence")
        if found["comma"] != found["point"]:
            return "," if found["comma"] > found["point"] else ".", ""
        return (None, found["example"]) if found["example"] else (".", "")

    def _decimal_mark(self, role: str, raw: str, is_small: bool) -> str:
        evident, example = self._evident_mark(raw)
        if evident:
            return evident
        # Every mark has three digits after it. Semicolons go with a decimal comma.
        mark, semicolons = "," if "," in example else ".", self.table.delimiter == ";"
        is_plain = mark == "." and not semicolons and role not in ODOMETERS
        if is_plain or (is_small and (mark == "." or semicolons)):
            return mark
        other = "." if mark == "," else ","
        choices = (mark, other) if is_small else (other, mark)
        text = (
            f"In the column '{self.layout.title(role)}', is {example} a decimal or thousands? "
            'Set \'source.decimal_mark\' to "," or ".".'
        )
        self.ask(Question("source.decimal_mark", text, choices))
        return choices[0]


def _unit_setting(role: str) -> str:
    return "source.duration_unit" if role == "duration" else "source.distance_unit"
