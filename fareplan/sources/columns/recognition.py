"""Which column of a trip file is which: as `source.columns` says, or by words and content."""

from collections.abc import Mapping, Sequence

from fareplan.files.tables import column_key
from fareplan.settings.source import Columns
from fareplan.sources.chooser import COORDINATES, Chooser, either, say_the_same, why
from fareplan.sources.columns.candidates import (
    GUESSED_PLAN,
    Candidate,
    candidates,
    may_be_customers,
    may_be_places,
    may_hold_ids,
    may_mark_cancellations,
)
from fareplan.sources.columns.content import Column, looks_like_data
from fareplan.sources.columns.layout import Layout
from fareplan.sources.columns.vocabulary import DISTANCE_UNITS, Name

ODOMETERS = ("start_odometer", "end_odometer")
BOOKED = ("booked_start", "booked_end", "created")
DETAILS = ("vehicle_class", *BOOKED, "vehicle")  # a table may lack them, and none is asked for
_TELLING = ("start", "end", "duration", "distance", "customer", "place", *DISTANCE_UNITS)
# Columns that no source but the NYC Taxi and Limousine Commission has several of.
_TLC_COLUMNS = (
    *("vendorid", "vendorname", "ratecode", "ratecodeid", "storeandfwdflag", "storeandforward"),
    *("storeandforwardflag", "mtatax", "improvementsurcharge", "congestionsurcharge", "ehailfee"),
    *("hvfhslicensenum", "dispatchingbasenum", "originatingbasenum", "affiliatedbasenumber"),
    *("srflag", "basepassengerfare", "wavrequestflag", "pulocationid", "dolocationid"),
)


def known_names(row: Sequence[str], columns: Columns) -> int:
    """How much a row looks like the header of a table of trips."""
    named = {column_key(name) for _, name in columns if name}
    if len(row) < 2 or looks_like_data(row):  # a wrong delimiter leaves a row of data in one cell
        return sum(column_key(cell) in named for cell in set(row))
    return sum(column_key(cell) in named or Name.of(cell).says(*_TELLING) for cell in set(row))


def recognise(columns: Sequence[Column], settings: Columns, fixed: Columns | None = None) -> Layout:
    """`fixed` are the names that the file's format prescribes."""
    layout = Layout(columns, is_tlc=_is_tlc(columns))
    chooser = _Recogniser(layout, settings)
    for role, title in settings:
        if title and (column := layout.named(title, f"source.columns.{role}")):
            chooser.give(role, column, f"'source.columns.{role}' names it")
    for role, title in fixed or ():
        if title and getattr(settings, role) is None and (column := layout.named(title, role)):
            chooser.give(role, column, "the format prescribes it")
    chooser.find_times()
    chooser.find_places()
    chooser.find_distance()
    if layout.is_tlc:
        layout.units = _units_of_tlc(layout.roles)
    chooser.find_people_and_money()
    return layout


def _is_tlc(columns: Sequence[Column]) -> bool:
    """Even if some have been renamed."""
    keys = {column_key(column.title) for column in columns}
    if any(key.startswith(("lpeppickup", "tpeppickup")) for key in keys):
        return True
    has_its_start = any(key.endswith("pickupdatetime") for key in keys)
    marks = len(keys.intersection(_TLC_COLUMNS))
    return (has_its_start and ("pulocationid" in keys or marks >= 2)) or marks >= 4


def _units_of_tlc(roles: Mapping[str, Column]) -> dict[str, str]:
    """TLC's miles and seconds, unless a renamed column states another unit."""
    units = {"distance": ("miles", ("km", "metres")), "duration": ("seconds", ("minutes", "hours"))}
    return {
        role: unit
        for role, (unit, others) in units.items()
        if role in roles and not roles[role].name.says(*others)
    }


class _Recogniser(Chooser):
    """Which roles a table needs, given those that it has."""

    def find_times(self) -> None:
        layout, roles = self._layout, self._layout.roles
        self.find("start")
        if not self._settings.duration:  # a duration that the user has named is used, not an end
            self.find("end")
        if "duration" in roles or candidates("duration", self._unused()):
            self._make_do_with_dates()
        if "start" not in roles:
            self._ask_for("start", self._unused("stamp", "time") or self._unused("date"))
        if (
            "end" not in roles
            and "duration" not in roles
            and not candidates("duration", self._unused())
        ):
            otherwise = ", or a duration in 'source.columns.duration'"
            self._ask_for("end", self._unused("stamp", "time"), otherwise)

        only_a_time = [
            side for side in ("end", "start") if side in roles and roles[side].kind == "time"
        ]
        for side in only_a_time:
            self.find(f"{side}_date")
        if "start" in only_a_time and "start_date" not in roles:
            self._ask_for("start_date", self._unused("date"))
        has_a_whole_end = "end" in roles and ("end" not in only_a_time or "end_date" in roles)
        if not (layout.is_tlc and has_a_whole_end):
            self.find("duration", must_be_clear=not has_a_whole_end)
        unexplained = [
            c for c in self._unused("date") if not c.name.says("other", "booking", "start")
        ]
        if (
            unexplained
            and not has_a_whole_end
            and "duration" not in roles
            and self._settings.end_date is None
        ):
            self._ask_for("end_date", unexplained, ', or set that to "" if there is none')
        if "end" not in roles and "duration" not in roles:  # the settings have ruled one out
            self._ask_for("end", [])

    def _make_do_with_dates(self) -> None:
        """Beside a duration, the day of the start is enough, and that of the end says nothing."""
        layout, roles = self._layout, self._layout.roles
        if "end" in roles and roles["end"].kind == "date" and not self._settings.end:
            layout.reasons[roles.pop("end").place] = "it has no times of day"
        durations = [found.column for found in candidates("duration", self._unused())]
        has_times = any(column not in durations for column in self._unused("stamp", "time"))
        if "start" not in roles and self._settings.start is None and not has_times:
            self.find("start_date")
            if "start_date" in roles:
                roles["start"] = roles.pop("start_date")

    def find_distance(self) -> None:
        """A column of its own, or else the two readings of an odometer."""
        roles = self._layout.roles
        is_named = any(role in roles for role in ODOMETERS)
        if not is_named:
            self.find("distance")
        has_none = "distance" not in roles or roles["distance"].kind == "empty"
        has_both = all(candidates(role, self._unused()) for role in ODOMETERS)
        if is_named or (has_none and has_both and self._settings.distance is None):
            for role in ODOMETERS:
                self.find(role)
                if is_named and role not in roles:
                    self._ask_for(role, self._unused("number"))

    def find_places(self) -> None:
        roles, settings = self._layout.roles, self._settings
        has_coordinates = all(candidates(role, self._unused()) for role in COORDINATES[:2])
        zones = candidates("origin", self._unused())
        # Beside coordinates, an address or a city is a worse zone than they would give.
        is_vague = has_coordinates and all(z.column.name.says("wider place") for z in zones)
        if settings.origin is not None or not (settings.start_lat or is_vague):
            self.find("origin")
            self.find("destination", must_be_clear=False)
            self._find_zone_names("origin")
            self._find_zone_names("destination")
        if has_coordinates and settings.origin is None and "origin" in roles:
            self._warn_of_trips_away_from_zones(roles["origin"])
        if "origin" not in roles or roles["origin"].kind in ("empty", "point"):
            for side, zone in (("start", "origin"), ("end", "destination")):
                if zone in roles and roles[zone].kind == "point":
                    roles[f"{side}_lat"] = roles[f"{side}_lon"] = roles.pop(zone)
            for role in COORDINATES:
                self.find(role, must_be_clear=role.startswith("start"))
        if "origin" not in roles and not {"start_lat", "start_lon"} <= roles.keys():
            self._do_without_places()

    def find_people_and_money(self) -> None:
        layout = self._layout
        self.find("customer")
        if not layout.is_tlc:  # its many fees and flags are none of these
            if self._settings.status is None:
                for found in candidates("status", self._unused()):
                    self.give("status", found.column, why(found))
                self._warn_of_unused_flags()
            if self._settings.booking is None and "booking" not in layout.roles:
                self._find_booking()
            self._find_plan()
            for role in ("amount", *DETAILS):
                self.find(role, must_be_clear=False)
        if "customer" not in layout.roles and self._settings.customer is None:
            self._explain_missing_customers()

    def _find_zone_names(self, role: str) -> None:
        """They stand in for an id that is missing."""
        ids, name_role = self._layout.roles.get(role), f"{role}_name"
        if ids is None or not ids.name.says("id") or getattr(self._settings, name_role) is not None:
            return
        for found in candidates(role, self._unused("text")):
            # "Start station id" goes with "Start station name", and so does a bare "Start id".
            if found.sense >= self._senses.get(role, frozenset()) and not found.doubt:
                self.give(name_role, found.column, f"it stands in where '{ids.title}' is empty")
                return

    def _do_without_places(self) -> None:
        """Ask if some column may yet hold them. If none does, all trips are in one zone."""
        unknown = [c for c in self._unused("text", "number", "point") if may_be_places(c)]
        likely = [c for c in unknown if 1 < c.distinct < len(c.values) / 2]
        likely.sort(key=lambda column: (may_be_customers(column), column.kind != "text"))
        if self._settings.origin is None and (likely or len(unknown) > 1):
            otherwise = (
                ", or coordinates in 'source.columns.start_lat' and 'start_lon'. If the log has no "
                'places, set it to ""'
            )
            self._ask_for("origin", likely, otherwise)

    def _warn_of_trips_away_from_zones(self, zones: Column) -> None:
        names = self._layout.roles.get("origin_name", zones)
        placed = sum(map(any, zip(zones.cells, names.cells, strict=True)))
        if 0 < placed < 0.98 * len(zones.cells):
            self._layout.warnings.append(
                f"Trips without a '{zones.title}' are left out. To place all trips by their "
                "coordinates instead, set 'source.columns.origin' to \"\"."
            )

    def _warn_of_unused_flags(self) -> None:
        self._layout.warnings += [
            f"'{column.title}' may mark cancelled bookings, but its values do not say which. To "
            "leave them out, name the column and their value in 'source.drop'."
            for column in self._unused("text", "number")
            if may_mark_cancellations(column) and not column.may_be_stamps
        ]

    def _find_plan(self) -> None:
        """A guess does no harm: the calibrated model uses it only if it holds today's plans."""
        layout = self._layout
        if "plan" in layout.roles or self._settings.plan is not None:
            return
        found = [
            each
            for each in candidates("plan", self._unused())
            # Synthetic customers are dealt out by plan, so there a mere guess is not enough.
            if each.doubt <= GUESSED_PLAN + 2 or "customer" in layout.roles
        ]
        for other in found:
            layout.reasons[other.column.place] = "could also be the plan"
        found.sort(key=lambda each: not each.column.sounds_like_plans)
        for best in found[:1]:
            rivals = [each for each in found if each.doubt == best.doubt]
            layout.guesses_plan = best.doubt >= GUESSED_PLAN or any(
                not say_the_same("plan", best, rival) for rival in rivals[1:]
            )
            guess = "a guess, which counts only if its values are today's plans"
            self.give("plan", best.column, guess if layout.guesses_plan else why(best))

    def _find_booking(self) -> None:
        """Whether its repeats share their start is checked later, on all the rows."""
        start = self._layout.roles.get("start")

        def has_one_start_each(found: Candidate) -> bool:
            pairs = zip(found.column.cells, start.cells if start else (), strict=False)
            return len({pair for pair in pairs if all(pair)}) <= 1.02 * found.column.distinct

        found = candidates("booking", self._unused())
        for best in sorted(found, key=lambda candidate: not has_one_start_each(candidate))[:1]:
            self.give("booking", best.column, why(best))

    def _explain_missing_customers(self) -> None:
        for column in self._unused():
            if column.name.says("customer") and column.values and not may_hold_ids(column):
                self._layout.reasons[column.place] = "too few different values to be customers' ids"
        if likely := [c for c in self._unused() if c.values and may_be_customers(c)]:
            self._layout.reasons |= {column.place: "may hold customers' ids" for column in likely}
            self._layout.warnings.append(
                f"Customers will be synthetic, although {either(likely)} may hold their ids. "
                "Name the column in 'source.columns.customer', or set that to \"\"."
            )
