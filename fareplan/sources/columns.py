"""Which column of a trip file is which: as `source.columns` says, or by words and content."""

from collections.abc import Sequence

from fareplan.files.tables import column_key
from fareplan.settings.source import Columns
from fareplan.sources import tlc_layouts
from fareplan.sources.candidates import Candidate, candidates, may_be_customers, may_hold_ids
from fareplan.sources.content import Column, Kind, looks_like_data
from fareplan.sources.layout import Layout
from fareplan.sources.questions import Question
from fareplan.sources.vocabulary import DISTANCE_UNITS, Name

COORDINATES = ("start_lat", "start_lon", "end_lat", "end_lon")
_TELLING = ("start", "end", "duration", "distance", "customer", "place", *DISTANCE_UNITS)
# The role at the trip's start that each role at its end should agree with.
_PARTNERS = {
    "end": "start",
    "start_date": "start",
    "end_date": "end",
    "destination": "origin",
    "start_lon": "start_lat",
    "end_lat": "start_lat",
    "end_lon": "start_lat",
}
_MEANINGS = {
    "start": "when a trip starts",
    "end": "when a trip ends",
    "start_date": "the date on which a trip starts",
    "end_date": "the date on which a trip ends",
    "duration": "how long a trip lasts",
    "origin": "where a trip starts",
    "start_lat": "the latitude at which a trip starts",
    "start_lon": "the longitude at which a trip starts",
    "distance": "how far a trip goes",
    "customer": "who makes a trip",
}


def known_names(row: Sequence[str], columns: Columns) -> int:
    """How much a row looks like the header of a table of trips."""
    named = {column_key(name) for _, name in columns if name}
    if looks_like_data(row):
        return sum(column_key(cell) in named for cell in set(row))
    return sum(column_key(cell) in named or Name.of(cell).says(*_TELLING) for cell in set(row))


def recognise(columns: Sequence[Column], settings: Columns, fixed: Columns | None = None) -> Layout:
    """`fixed` are the names that the file's format prescribes."""
    layout = Layout(columns, is_tlc=tlc_layouts.is_tlc([column.title for column in columns]))
    chooser = _Chooser(layout, settings)
    for role, title in settings:
        if title and (column := layout.named(title, f"source.columns.{role}")):
            chooser.give(role, column, f"'source.columns.{role}' names it")
    for role, title in fixed or ():
        if title and getattr(settings, role) is None and (column := layout.named(title, role)):
            chooser.give(role, column, "the format prescribes it")
    chooser.find_times()
    chooser.find_places()
    chooser.find("distance")
    if layout.is_tlc:
        layout.units = tlc_layouts.units_of(layout.roles)
    chooser.find_people_and_money()
    return layout


class _Chooser:
    def __init__(self, layout: Layout, settings: Columns) -> None:
        self._layout, self._settings = layout, settings
        self._senses: dict[str, frozenset[str]] = {}

    def give(self, role: str, column: Column, reason: str) -> None:
        if role == "status":
            self._layout.statuses.append(column)
        else:
            self._layout.roles[role] = column
        self._layout.reasons[column.place] = reason
        for found in candidates(role, [column]):
            self._senses[role] = found.sense

    def find_times(self) -> None:
        layout, roles = self._layout, self._layout.roles
        self.find("start")
        if not self._settings.duration:  # a duration that the user has named is used, not an end
            self.find("end")
        if "start" not in roles:
            self._ask_for("start", self._unused("stamp", "time"))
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

    def find_places(self) -> None:
        roles, settings = self._layout.roles, self._settings
        has_coordinates = all(candidates(role, self._unused()) for role in COORDINATES[:2])
        zones = candidates("origin", self._unused())
        # Beside coordinates, an address or a city is a worse zone than they would give.
        is_vague = has_coordinates and all(z.column.name.says("wider place") for z in zones)
        if settings.origin is not None or not (settings.start_lat or is_vague):
            self.find("origin")
            self.find("destination", must_be_clear=False)
        if has_coordinates and settings.origin is None and "origin" in roles:
            self._warn_of_trips_away_from_zones(roles["origin"])
        if "origin" not in roles or roles["origin"].kind in ("empty", "point"):
            for side, zone in (("start", "origin"), ("end", "destination")):
                if zone in roles and roles[zone].kind == "point":
                    roles[f"{side}_lat"] = roles[f"{side}_lon"] = roles.pop(zone)
            for role in COORDINATES:
                self.find(role, must_be_clear=role.startswith("start"))
        if "origin" not in roles and not {"start_lat", "start_lon"} <= roles.keys():
            likely = [
                c for c in self._unused("text", "number") if 1 < c.distinct < len(c.values) / 2
            ]
            likely.sort(key=lambda column: (may_be_customers(column), column.kind != "text"))
            self._ask_for(
                "origin", likely, ", or coordinates in 'source.columns.start_lat' and 'start_lon'"
            )

    def find_people_and_money(self) -> None:
        layout = self._layout
        self.find("customer")
        if not layout.is_tlc:  # its many fees and flags are none of these
            if self._settings.status is None:
                for found in candidates("status", self._unused()):
                    self.give("status", found.column, _why(found))
            if self._settings.booking is None and "booking" not in layout.roles:
                self._find_booking()
            self.find("plan", must_be_clear=False)
            self.find("amount", must_be_clear=False)
        if "customer" not in layout.roles and self._settings.customer is None:
            self._explain_missing_customers()

    def find(self, role: str, *, must_be_clear: bool = True) -> None:
        """Rivals are a question if the role `must_be_clear`. If not, the role is left empty."""
        layout = self._layout
        if role in layout.roles or getattr(self._settings, role) is not None:
            return
        shared = [c for r, c in layout.roles.items() if r in COORDINATES and c.kind == "point"]
        found = candidates(role, [*self._unused(), *(shared if role in COORDINATES else ())])
        if not found:
            return
        rivals = self._rivals(role, found)
        if len(rivals) > 1 and must_be_clear:
            self._ask_which(role, [rival.column for rival in rivals])
        if len(rivals) == 1:
            self.give(role, rivals[0].column, _why(rivals[0]))
        elif must_be_clear or role == "duration":  # which is used only if the stamps bear it out
            self.give(role, rivals[0].column, "one of several that could be")
        for other in found:
            layout.reasons.setdefault(other.column.place, f"could also be the {role}")

    def _rivals(self, role: str, found: list[Candidate]) -> list[Candidate]:
        """The candidates that are equally likely, and do not say the same."""
        best = found[0]
        level = (best.column.kind == "empty", best.doubt)
        alike = [c for c in found if (c.column.kind == "empty", c.doubt) == level]
        if partner := _PARTNERS.get(role):
            matching = [c for c in alike if c.sense == self._senses.get(partner)]
            is_open = any(q.key == f"source.columns.{partner}" for q in self._layout.questions)
            if matching and not is_open:
                alike = matching
        rivals: list[Candidate] = []
        for candidate in sorted(alike, key=lambda c: c.column.name.says("planned", "booking")):
            if not any(_say_the_same(role, candidate, rival) for rival in rivals):
                rivals.append(candidate)
        # Beside a plain "start", a "planned start" is plainly not the one that happened.
        plain, *others = rivals
        if not plain.sense and all(c.column.name.says("planned", "booking") for c in others):
            self._layout.warnings += [
                f"'{plain.column.title}' is used, not '{other.column.title}'. If that is wrong, "
                f"set 'source.columns.{role}'."
                for other in others
            ]
            return [plain]
        return rivals

    def _warn_of_trips_away_from_zones(self, zones: Column) -> None:
        if 0 < len(zones.values) < 0.98 * len(zones.cells):
            self._layout.warnings.append(
                f"Trips without a '{zones.title}' are left out. To place all trips by their "
                "coordinates instead, set 'source.columns.origin' to \"\"."
            )

    def _find_booking(self) -> None:
        """Whether its repeats share their start is checked later, on all the rows."""
        start = self._layout.roles.get("start")

        def has_one_start_each(found: Candidate) -> bool:
            pairs = zip(found.column.cells, start.cells if start else (), strict=False)
            return len({pair for pair in pairs if all(pair)}) <= 1.02 * found.column.distinct

        found = candidates("booking", self._unused())
        for best in sorted(found, key=lambda candidate: not has_one_start_each(candidate))[:1]:
            self.give("booking", best.column, _why(best))

    def _explain_missing_customers(self) -> None:
        for column in self._unused():
            if column.name.says("customer") and column.values and not may_hold_ids(column):
                self._layout.reasons[column.place] = "too few different values to be customers' ids"
        if likely := [c for c in self._unused() if c.values and may_be_customers(c)]:
            self._layout.reasons |= {column.place: "may hold customers' ids" for column in likely}
            self._layout.warnings.append(
                f"Customers will be synthetic, although {_either(likely)} may hold their ids. "
                "Name the column in 'source.columns.customer', or set that to \"\"."
            )

    def _unused(self, *kinds: Kind) -> list[Column]:
        used = {column.place for column in (*self._layout.roles.values(), *self._layout.statuses)}
        unused = [column for column in self._layout.columns if column.place not in used]
        return [column for column in unused if not kinds or column.kind in kinds]

    def _ask_which(self, role: str, columns: list[Column]) -> None:
        key, titles = f"source.columns.{role}", tuple(dict.fromkeys(c.title for c in columns))
        if len(titles) == 1:
            text = f"It has two columns called '{titles[0]}'. Rename one, and name it in '{key}'."
        else:
            text = f"Which column says {_MEANINGS[role]}: {_either(columns)}? Name it in '{key}'."
        self._layout.questions.append(Question(key, text, titles))

    def _ask_for(self, role: str, likely: list[Column], otherwise: str = "") -> None:
        key = f"source.columns.{role}"
        if all(question.key != key for question in self._layout.questions):
            perhaps = f" By its content it could be {_either(likely[:4])}." if likely else ""
            text = (
                f"No column's name says {_MEANINGS[role]}.{perhaps} Name it in '{key}'{otherwise}."
            )
            choices = tuple(column.title for column in likely[:4])
            self._layout.questions.append(Question(key, text, choices, example="the column's name"))
            if likely:  # so that the questions which follow from it are asked now too
                self.give(role, likely[0], "by its content alone, which is not enough")


def _say_the_same(role: str, one: Candidate, other: Candidate) -> bool:
    """Such as a station's id and its name, or a distance in km and in miles."""
    has_the_same_values = bool(one.column.values) and one.column.cells == other.column.cells
    if role in ("customer", "origin", "destination"):  # two numberings of the same things
        pairs = set(zip(one.column.cells, other.column.cells, strict=True))
        recur = len(pairs) < len(one.column.values)
        has_the_same_values |= recur and len(pairs) == one.column.distinct == other.column.distinct
    is_another_form = one.sense == other.sense and one.preference != other.preference
    return has_the_same_values or is_another_form


def _why(found: Candidate) -> str:
    holds = {
        "stamp": "dates with times",
        "date": "dates",
        "time": "times of day",
        "number": "numbers",
        "point": "points",
        "text": "text",
        "empty": "nothing in the first rows",
    }[found.column.kind]
    return f"its words ({' + '.join(found.column.name.words)}), and it holds {holds}"


def _either(columns: Sequence[Column]) -> str:
    return " or ".join(f"'{column.title}'" for column in columns)
