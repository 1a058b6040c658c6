"""How a table spells its dates and times, and the SQL that reads them as {wall, offset_minutes}."""

from fareplan.errors import InputError
from fareplan.sources.cells import Cells
from fareplan.sources.columns.recognition import BOOKED
from fareplan.sources.date_repairs import with_repaired_dates
from fareplan.sources.questions import NoTimesOfDay, Question

_NO_STAMP = "{'wall': NULL::TIMESTAMP, 'offset_minutes': NULL::INTEGER}"
_ISO = "____-__-_____:__:__"  # as in stamp_from_text.sql
_FEWEST_DATES = 4  # of each form, to tell that a spreadsheet has changed some
_HOUR_24 = r"'[ T]24:(\d\d)'"
_FEWEST_LATE_ENDS = 3


def without_day_zero(column: str) -> str:
    """Excel holds a duration, or a time without a date, as a time on its day zero."""
    return rf"regexp_replace({column}::VARCHAR, '^1899-12-3\d ', '')"


class Stamps:
    """`start` and `end` are expressions over `source_rows`."""

    def __init__(self, cells: Cells, timezone: str | None) -> None:
        self._cells, self._layout, db = cells, cells.layout, cells.db
        self.end_lacks_its_date = False  # it is then read as on the day of the start
        stamps_in = cells.reading.stamps_in
        self._converts = stamps_in not in (None, timezone)
        db.set(day_first=None, stamps_in=stamps_in)
        db.run("stamp_from_number.sql", "stamp_in_zone.sql", "iso_stamp.sql")
        driven = [role for role in ("start", "end") if role in self._layout.roles]
        self._booked = [role for role in BOOKED if cells.is_filled(role)]
        self._texts = {role: text for role in driven + self._booked if (text := self._text(role))}
        self._repair_dates(driven + self._booked)
        # Planning the macros for other spellings takes longer than reading a small file.
        self._not_iso = {
            role for role, text in self._texts.items() if cells.any_row(f"{text} NOT LIKE '{_ISO}'")
        }
        if self._not_iso:
            db.run("stamp_parts.sql", "stamp_from_parts.sql", "stamp_from_text.sql")
            # When a booking was made is not worth a question, or a refusal.
            needed = sorted(self._not_iso - {"created"})
            texts = [self._texts[role] for role in needed or ["created"]]
            db.set(day_first=self._day_first(texts, may_ask=bool(needed)))
        self._settle_hour_24()
        self.has_times_of_day = self._has_times_of_day()
        stamps = {role: self._stamp(role) for role in driven}
        self.start, self.end = stamps.get("start", _NO_STAMP), stamps.get("end", _NO_STAMP)

    def minutes_booked(self) -> str:
        """SQL over `timed_rows`, for the minutes booked before the start and after the return,
        and for those from the making of the booking to the start."""
        start = "local_time(started)"
        end = f"coalesce(local_time(ended), {start} + to_seconds(stated_seconds))"
        columns = []
        names = ("booked_before", "booked_after", "created_before")
        for role, name, real, sign in zip(BOOKED, names, (start, end, start), "-+-", strict=True):
            minutes = "NULL"
            if role in self._booked:
                booked = f"local_time({self._stamp(role)})"
                minutes = f"{sign}epoch({booked} - {real}) / 60"
                if self._layout.roles[role].kind == "time":  # it is on the nearest day
                    minutes = f"(({minutes} + 720) % 1440 + 1440) % 1440 - 720"
            columns.append(f"({minutes})::FLOAT AS {name}_min")
        return ", ".join(columns)

    def _text(self, role: str) -> str | None:
        """The stamp as text, joined to its date if that stands apart. None if it is typed."""
        cells, roles = self._cells, self._layout.roles
        raw, kind = f"raw_{role}", cells.types[f"raw_{role}"]
        if not kind.startswith(("VARCHAR", "DATE", "TIME")) or kind.startswith("TIMESTAMP"):
            return None
        if roles[role].kind == "time":
            date = f"{role}_date" if f"{role}_date" in roles else "start_date"
            if role == "end" and roles.get(date) is roles.get("start_date"):
                self.end_lacks_its_date = True
            source = f"raw_{date}" if date in roles else "raw_start"
            day = rf"regexp_replace({source}::VARCHAR, '[T ]+\d\d?:\d\d.*', '')"
            return f"{day} || ' ' || {without_day_zero(raw)}"
        has_time = (
            rf"regexp_matches({raw}::VARCHAR, '\d[:h]\d\d|[ T]\d\d?\.\d\d(\.\d\d)?$|^\d{{5}}')"
        )
        needs_times = "end" in roles or "duration" not in roles or roles[role].kind != "date"
        if needs_times and cells.is_filled(role) and not cells.any_row(has_time):
            raise NoTimesOfDay(
                f"{cells.table.name}: the column '{self._layout.title(role)}' has no times of day. "
                f"Name one with dates and times in 'source.columns.{role}', or how long each trip "
                "lasts in 'source.columns.duration'."
            )
        return f"{raw}::VARCHAR"

    def _repair_dates(self, roles: list[str]) -> None:
        """The other columns are looked at only if the starts need it."""
        for role in roles:
            text = self._texts.get(role, f"raw_{role}::VARCHAR")
            if (repaired := with_repaired_dates(self._cells, role, text)) != text:
                self._texts[role] = repaired
            elif role == "start":
                return

    def _settle_hour_24(self) -> None:
        """24:41 is on the day after its date, unless the export has moved the date on already.

        Then every trip that ends in that hour would last over a day, as few others do.
        """
        texts, cells = self._texts, self._cells
        if self.end_lacks_its_date or not {"start", "end"} <= texts.keys():
            return
        if not cells.any_row(" OR ".join(f"contains({texts['end']}, '{m}24:')" for m in " T")):
            return
        start, end = (f"({self._as_written(role)}).wall" for role in ("start", "end"))
        ((late, all_long, others_long),) = cells.db.rows(
            "SELECT count(*) FILTER (is_late), bool_and(is_long) FILTER (is_late), "
            f"avg(is_long::INTEGER) FILTER (NOT is_late) FROM (SELECT {end} - {start} > "
            f"INTERVAL 1 DAY AS is_long, regexp_matches({texts['end']}, {_HOUR_24}) AS is_late "
            f"FROM source_rows WHERE NOT regexp_matches({texts['start']}, {_HOUR_24}))"
        )
        if late >= _FEWEST_LATE_ENDS and all_long and (others_long or 0) ** late < 0.01:
            self._texts = {
                r: rf"regexp_replace({t}, {_HOUR_24}, ' 00:\1')" for r, t in texts.items()
            }
            self._layout.warnings.append(
                "Times such as 24:30 already have the next day's date, and are read as 0:30 on it."
            )

    def _has_times_of_day(self) -> bool:
        roles = self._layout.roles
        if "end" in roles or "start" not in roles or roles["start"].kind not in ("date", "number"):
            return True
        return self._cells.any_row(f"({self._as_written('start')}).wall::TIME <> '00:00'")

    def _as_written(self, role: str) -> str:
        raw, kind = f"raw_{role}", self._cells.types[f"raw_{role}"]
        if kind.startswith("TIMESTAMP") and role not in self._texts:
            offset = "0" if kind.startswith(("TIMESTAMP WITH", "TIMESTAMPTZ")) else "NULL::INTEGER"
            return f"{{'wall': try_cast({raw} AS TIMESTAMP), 'offset_minutes': {offset}}}"
        if role in self._not_iso:
            return f"stamp_from_text({self._texts[role]})"
        if text := self._texts.get(role):
            return f"{{'wall': iso_stamp({text}), 'offset_minutes': NULL::INTEGER}}"
        return f"stamp_from_number(try_cast({raw} AS DOUBLE))"

    def _stamp(self, role: str) -> str:
        stamp = self._as_written(role)
        if not self.has_times_of_day:  # a day is the same in every time zone
            return f"{{'wall': ({stamp}).wall, 'offset_minutes': NULL::INTEGER}}"
        if self._converts:
            return f"stamp_in_zone({stamp}, getvariable('stamps_in')::VARCHAR)"
        named = (self._layout.roles.get(each) for each in (role, f"{role}_date"))
        says_utc = any(column and column.name.says("utc") for column in named)
        if says_utc and self._cells.reading.stamps_in is None:
            return f"stamp_in_zone({stamp}, 'UTC')"
        return stamp

    def _day_first(self, texts: list[str], may_ask: bool) -> bool:
        db, order = self._cells.db, self._cells.reading.date_order
        stamps = " UNION ALL ".join(f"SELECT {text} AS stamp FROM source_rows" for text in texts)
        db.view("stamp_texts", stamps)
        db.run("date_order_evidence.sql")
        (found,) = db.records("date_order_evidence")
        day_first, month_first = found["day_first"], found["month_first"]
        if may_ask and day_first + month_first >= _FEWEST_DATES and not found["either_order"]:
            self._refuse_dates_that_a_spreadsheet_changed()
        if order:
            return order == "day_first"
        # A stray row must not settle it, nor unsettle it: such a row is then unreadable.
        if min(day_first, month_first) * 100 < max(day_first, month_first):
            return bool(day_first > month_first)
        if not day_first and (found["example"] is None or found["dotted"]):
            return True  # either order reads the same; and nobody writes month.day.year
        cause = "mixes both orders" if day_first else "has no day past the 12th to tell by"
        text = (
            f"Is the date {found['example']} day first or month first? The file {cause}. "
            "Set 'source.date_order' to day_first or month_first."
        )
        # A log of a few days has more days than months in it.
        likely = day_first > month_first if day_first else found["firsts"] >= found["seconds"]
        choices = ("day_first", "month_first") if likely else ("month_first", "day_first")
        if may_ask:
            self._cells.ask(Question("source.date_order", text, choices))
        return bool(likely)

    def _refuse_dates_that_a_spreadsheet_changed(self) -> None:
        """It takes what it can for a date in its own order, and leaves the days past the 12th.

        The days up to the 12th have then become months, in another form than the rest.
        """
        self._cells.db.run("changed_date_evidence.sql")
        (found,) = self._cells.db.records("changed_date_evidence")
        if found["months"] >= _FEWEST_DATES and found["days"] <= 12:
            raise InputError(
                f"{self._cells.table.name}: its dates have two forms. Those past the 12th of a "
                f"month are as they were written, and the others are spread over "
                f"{found['months']} months, from {found['first']} to {found['last']}. A "
                "spreadsheet has probably swapped their days and months. Export the trips again, "
                "and do not save the file from a spreadsheet."
            )
