"""Choosing one column for a role, or asking which it is."""

from collections.abc import Sequence

from fareplan.settings.source import Columns
from fareplan.sources.columns.candidates import Candidate, candidates
from fareplan.sources.columns.content import Column
from fareplan.sources.columns.layout import Layout
from fareplan.sources.questions import Question

COORDINATES = ("start_lat", "start_lon", "end_lat", "end_lon")
# The role at the trip's start that each role at its end should agree with.
_PARTNERS = {
    "end": "start",
    "start_date": "start",
    "end_date": "end",
    "destination": "origin",
    "start_lon": "start_lat",
    "end_lat": "start_lat",
    "end_lon": "start_lat",
    "end_odometer": "start_odometer",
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
    "start_odometer": "what the odometer reads at the start",
    "end_odometer": "what the odometer reads at the end",
    "customer": "who makes a trip",
}


class Chooser:
    def __init__(self, layout: Layout, settings: Columns) -> None:
        self._layout, self._settings = layout, settings
        self._unused = layout.unused
        self._senses: dict[str, frozenset[str]] = {}

    def give(self, role: str, column: Column, reason: str) -> None:
        if role == "status":
            self._layout.statuses.append(column)
        else:
            self._layout.roles[role] = column
        self._layout.reasons[column.place] = reason
        for found in candidates(role.removesuffix("_name"), [column]):
            self._senses[role] = found.sense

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
            self.give(role, rivals[0].column, why(rivals[0]))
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
            if not any(say_the_same(role, candidate, rival) for rival in rivals):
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

    def _ask_which(self, role: str, columns: list[Column]) -> None:
        key, titles = f"source.columns.{role}", tuple(dict.fromkeys(c.title for c in columns))
        if len(titles) == 1:
            text = f"It has two columns called '{titles[0]}'. Rename one, and name it in '{key}'."
        else:
            text = f"Which column says {_MEANINGS[role]}: {either(columns)}? Name it in '{key}'."
        self._layout.questions.append(Question(key, text, titles))

    def _ask_for(self, role: str, likely: list[Column], otherwise: str = "") -> None:
        key = f"source.columns.{role}"
        if all(question.key != key for question in self._layout.questions):
            perhaps = f" By its content it could be {either(likely[:4])}." if likely else ""
            text = (
                f"No column's name says {_MEANINGS[role]}.{perhaps} Name it in '{key}'{otherwise}."
            )
            choices = tuple(column.title for column in likely[:4])
            self._layout.questions.append(Question(key, text, choices, example="the column's name"))
            if likely:  # so that the questions which follow from it are asked now too
                self.give(role, likely[0], "by its content alone, which is not enough")


def say_the_same(role: str, one: Candidate, other: Candidate) -> bool:
    """Such as a station's id and its name, or a distance in km and in miles."""
    has_the_same_values = bool(one.column.values) and one.column.cells == other.column.cells
    if role in ("customer", "vehicle", "origin", "destination"):  # two numberings of the same
        pairs = set(zip(one.column.cells, other.column.cells, strict=True))
        recur = len(pairs) < len(one.column.values)
        has_the_same_values |= recur and len(pairs) == one.column.distinct == other.column.distinct
    is_another_form = one.sense == other.sense and one.preference != other.preference
    return has_the_same_values or is_another_form


def why(found: Candidate) -> str:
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


def either(columns: Sequence[Column]) -> str:
    return " or ".join(f"'{column.title}'" for column in columns)
