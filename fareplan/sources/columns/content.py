"""What kind of values a column holds, judged on the first rows of its table."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal

from fareplan.sources.columns.vocabulary import Name

Kind = Literal["stamp", "date", "time", "number", "point", "text", "empty"]

SAMPLE_ROWS = 2000
MOST_KINDS = 12  # a column with more different values does not sort trips into kinds
MISSING_WORDS = (
    *("", "na", "n/a", "n.a.", "#n/a", "#na", "#nv", "<na>"),
    *("nan", "nat", "null", "(null)", "<null>"),
    *("\\n", "none", "nil", "undefined", "unknown", "(blank)", "k.a.", "-", "--", "–", "—", "?"),
)
# How a status says that no trip took place, in lower case and without accents.
CANCELLED = (
    r"cancel|storn|annul|anulad|expir|abgelaufen|verfallen|caducad|scadut|verlopen|no[ _-]?show"
    r"|nicht[ _]?(angetreten|erschienen|abgeholt)|not[ _]picked[ _]?up|rejected|declined"
    r"|no[ _-]?(car|cab|vehicle|driver|bike)s?[ _-]?(available|found)|un(fulfilled|served)"
    r"|not[ _-]?(fulfilled|served)|kein[ _](fahrzeug|auto)[ _](verfugbar|frei|gefunden)"
)
NOT_CANCELLED = r"\b(not|non|nicht|un|no)[ _-]?(cancel|storn|annul|anulad|expir)"
YES = (
    *("true", "t", "yes", "y", "1", "1.0", "1,0", "-1", "x", "ja", "j", "wahr", "si", "s", "sim"),
    *("oui", "o", "vrai", "verdadero", "verdadeiro", "vero", "waar"),
)
NO = (
    *("false", "f", "no", "n", "0", "0.0", "0,0", "nein", "falsch", "nao", "non", "faux", "nee"),
    *("falso", "onwaar"),
)
# What a flag, or the time of a cancellation, holds where there was none.
UNMARKED = rf"{'|'.join(map(re.escape, NO))}|(0000|0001|1900|1970|9999)-.*|{NOT_CANCELLED}.*"

_PLAN_NAMES = re.compile(
    r"\b(casual|subscri|(non.?)?member|regular|frequent|occasional|basi[cs]|flex|plus\b|pass\b"
    r"|month|annual|anual|annuel|mensu|monat|jahres|abo(n|\b)|pay.?as|walk.?up)"
)
_VALUES_JUDGED = 200
_TIME = r"\d\d?[:h]\d\d"
_DATE = r"\d{1,4}[-/. ]+(\d\d?|[a-z]{3,})[-/., ]+\d{2,4}|[a-z]{3,}\.? \d\d?(st|nd|rd|th)?,? \d{4}"
_MIDNIGHT = r"[t ](0?0:00(:00([.,]0+)?)?|12:00(:00)? ?am) ?(z|utc|[-+]\d\d(:?\d\d)?)?"
_DEGREES = r"-?\d{1,3}\.\d+"
_KINDS: dict[Kind, re.Pattern[str]] = {
    "time": re.compile(rf"^(1899-12-3\d )?{_TIME}(:\d\d([.,]\d+)?)? ?([ap]\.?m\.?)?$"),
    "point": re.compile(rf"^(point ?)?[(\[]? ?{_DEGREES}[,; ]+{_DEGREES} ?[)\]]?$"),
    "date": re.compile(rf"^\W?([a-z]+\.?,? )?({_DATE})\.?({_MIDNIGHT})?$"),
    "stamp": re.compile(rf"({_DATE}).*({_TIME}|\d\.\d\d)|^\d{{8}}[t ]\d\d:?\d\d"),
    "number": re.compile(r"^[€$£]? ?[-+]?[\d.,' ]*\d(e[-+]?\d+)? ?([a-z]{1,10}|[€$£])?$"),
}
# A spreadsheet's days, 14 digits, or Unix time in seconds or finer: as in stamp_from_number.sql.
_STAMP_NUMBERS = (
    (32874, 73051),
    (1.99e13, 2.11e13),
    *((6.3e8 * 1e3**n, 4.2e9 * 1e3**n) for n in range(4)),
)


@dataclass(frozen=True)
class Column:
    place: int
    title: str
    cells: Sequence[str]  # of the first rows, with "" for a missing one

    @cached_property
    def name(self) -> Name:
        return Name.of(self.title)

    @cached_property
    def values(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @cached_property
    def distinct(self) -> int:
        return len(set(self.values))

    @cached_property
    def kind(self) -> Kind:
        """That of most of its values."""
        step = max(len(self.values) // _VALUES_JUDGED, 1)
        kinds = Counter(map(kind_of, self.values[::step]))
        if kinds["stamp"] > kinds["date"] / 20:  # a stamp at midnight looks like a date
            kinds["stamp"] += kinds.pop("date", 0)
        return kinds.most_common(1)[0][0] if self.values else "empty"

    @cached_property
    def may_be_stamps(self) -> bool:
        """Numbers count if they are of the size that times have as numbers."""
        if self.kind != "number":
            return self.kind in ("stamp", "time", "empty")
        try:
            middle = float(sorted(self.values)[len(self.values) // 2].replace(",", "."))
        except ValueError:
            return False
        return any(low <= middle <= high for low, high in _STAMP_NUMBERS)

    @property
    def is_yes_or_no(self) -> bool:
        return bool(self.values) and set(map(plain, set(self.values))) <= {*YES, *NO}

    @property
    def names_cancellations(self) -> bool:
        """As a status does, in a few words from a short list."""
        short = (plain(value) for value in set(self.values) if len(value.split()) <= 3)
        return self.distinct <= 30 and any(re.search(CANCELLED, value) for value in short)

    @property
    def sounds_like_plans(self) -> bool:
        """It has a few values, and some are what operators often call their plans."""
        names = (plain(value).replace("_", " ") for value in set(self.values))
        no_ids = (name for name in names if not re.search(r"\d{3}", name))
        return self.distinct <= MOST_KINDS and any(map(_PLAN_NAMES.search, no_ids))

    @property
    def marked_share(self) -> float:
        """Of its rows, those that it marks if it is a flag."""
        marked = sum(not re.fullmatch(UNMARKED, plain(value)) for value in self.values)
        return marked / max(len(self.cells), 1)


def columns_of(header: Sequence[str], rows: Sequence[Sequence[str | None]]) -> list[Column]:
    def cell(row: Sequence[str | None], place: int) -> str:
        text = (row[place] or "").strip() if place < len(row) else ""
        return "" if text.lower() in MISSING_WORDS else text

    return [Column(at, title, [cell(row, at) for row in rows]) for at, title in enumerate(header)]


def plain(value: str) -> str:
    """In lower case, without accents, and with ordinary digits and spaces."""
    letters = unicodedata.normalize("NFKD", value.strip().lower())
    if letters.isascii():
        return letters
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


@lru_cache(1 << 14)  # the first rows are judged for each delimiter, and as trips and as bills
def kind_of(value: str) -> Kind:
    text = plain(value)
    return next((kind for kind, pattern in _KINDS.items() if pattern.search(text)), "text")


def looks_like_data(row: Sequence[str]) -> bool:
    """Then it is no header, and must not be shown as one: it may hold a customer's id."""
    kinds = [kind_of(cell) for cell in row if cell]
    return "stamp" in kinds or sum(kind != "text" for kind in kinds) >= max(len(kinds) / 3, 1)
