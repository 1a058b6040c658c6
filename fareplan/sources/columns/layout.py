"""A table's columns, the role of each, and what is left open."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from fareplan.errors import did_you_mean
from fareplan.files.tables import column_key
from fareplan.sources.columns.content import Column, Kind, looks_like_data
from fareplan.sources.columns.vocabulary import DISTANCE_UNITS, DURATION_UNITS
from fareplan.sources.questions import Question


@dataclass
class Layout:
    columns: Sequence[Column]
    is_tlc: bool = False
    roles: dict[str, Column] = field(default_factory=dict)
    statuses: list[Column] = field(default_factory=list)  # any of them can mark a cancellation
    extras: dict[str, Column] = field(default_factory=dict)  # loaded too, under these names
    guesses_plan: bool = False  # the plan's column may as well hold something else
    units: dict[str, str] = field(default_factory=dict)  # those that the format itself fixes
    reasons: dict[int, str] = field(default_factory=dict)  # by the column's place
    questions: list[Question] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def title(self, role: str) -> str:
        return self.roles[role].title

    def unit(self, role: str) -> str | None:
        """As the format or the column's name states it."""
        units = DURATION_UNITS if role == "duration" else DISTANCE_UNITS
        return self.units.get(role) or self.roles[role].name.unit(units)

    def named(self, title: str, key: str) -> Column | None:
        """The column that a setting names; if there is none, that becomes a question."""
        matches = [column for column in self.columns if column.title == title]
        if len(matches) != 1:
            matches = [c for c in self.columns if column_key(c.title) == column_key(title)]
        if len(matches) == 1:
            return matches[0]
        titles = [column.title for column in self.columns]
        if matches:
            text = f"It has two columns called '{title}', which '{key}' names. Rename one."
        else:
            hint = "" if looks_like_data(titles) else did_you_mean(title, titles)
            text = f"It has no column '{title}', which '{key}' names.{hint}"
        self.questions.append(Question(key, text, example=title))
        return None

    def unused(self, *kinds: Kind) -> list[Column]:
        """The columns without a role; of these kinds, if any are given."""
        used = {column.place for column in (*self.roles.values(), *self.statuses)}
        return [c for c in self.columns if c.place not in used and (not kinds or c.kind in kinds)]
