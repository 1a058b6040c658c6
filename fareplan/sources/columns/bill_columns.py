"""Which column of a table of bills is which: the trip's id, and what the bill says of that trip."""

import re
from collections.abc import Sequence

from fareplan.files.tables import column_key
from fareplan.settings.source import Columns
from fareplan.sources.chooser import either
from fareplan.sources.columns.candidates import candidates, may_hold_ids
from fareplan.sources.columns.content import MOST_KINDS, Column, looks_like_data, plain
from fareplan.sources.columns.layout import Layout
from fareplan.sources.columns.recognition import ODOMETERS, recognise
from fareplan.sources.columns.vocabulary import DISTANCE_UNITS, DURATION_UNITS, Name
from fareplan.sources.questions import Question

# What a bill can give to its trip.
BILL_ROLES = ("amount", "plan", "distance", "customer", "vehicle_class")
# How a line, or a file's name, says that it gives money back. A bare "credit" may be a card.
CREDIT_NOTE = (
    r"credit[ _-]?(note|memo)s?|refunds?|gutschrift(en)?|avoirs?|creditnota|erstattung(en)?"
    r"|notas?[ _-]?d[ei][ _-]?credito"
)
SURELY_BILLS = 3  # known_bill_names of a header with an amount and a trip's id
_TOTALS = {"total", "totale", "totaal", "gesamt", "sum", "summe"}
_GROSS_OR_NET = {"gross", "brutto", "bruto", "brut", "ttc", "net", "netto", "neto", "ht"}
_OF_A_WHOLE = _TOTALS | _GROSS_OR_NET | {"invoice", "invoiced", "bill", "line", "grand", "due"}
_NO_ID = ("customer", "person", "vehicle", "plan", "place", "distance", "duration", "time", "date")


def known_bill_names(row: Sequence[str], columns: Columns) -> int:
    """How much a row looks like the header of a table of bills."""
    if sum(map(bool, row)) < 2 or looks_like_data(row):
        return 0
    keys, names = {column_key(cell) for cell in row if cell}, list(map(Name.of, row))
    has_amounts = column_key(columns.amount or "") in keys or any(map(_says_amount, names))
    has_ids = column_key(columns.booking or "") in keys or any(map(_says_trip_id, names))
    return 2 * has_amounts + has_ids


def may_be_bills(columns: Sequence[Column], settings: Columns) -> bool:
    """Only its ids can show that it is."""
    named, others = id_columns(columns, settings)
    has_places = bool(candidates("origin", columns) or candidates("start_lat", columns))
    if _amounts(columns) or _column_called(settings.amount, columns):
        return bool(named or (others and not has_places))
    has_times = any(column.kind in ("stamp", "time") for column in columns)
    gives = any(c.doubt == 0 for role in ("plan", "distance") for c in candidates(role, columns))
    return bool(named) and gives and not has_times


def id_columns(columns: Sequence[Column], settings: Columns) -> tuple[list[Column], list[Column]]:
    """Those that are named as the trip's id, and the others that may hold it."""
    chosen = _column_called(settings.booking, columns)
    named, others = [], []
    for column in columns:
        is_named = column is chosen or _says_trip_id(column.name)
        if not may_hold_ids(column) and column is not chosen:
            continue
        if is_named:
            named.append(column)
        elif column.distinct > len(column.cells) / 10 and not (
            column.name.says(*_NO_ID, *DISTANCE_UNITS) or _amounts([column])
        ):
            others.append(column)
    return named, others


def recognise_bills(columns: Sequence[Column], settings: Columns) -> Layout:
    """The settings name the trips' columns too, so a name that is not here is no fault."""
    own = {
        role: title
        for role, title in settings
        if role in (*BILL_ROLES, *ODOMETERS) and (not title or _column_called(title, columns))
    }
    found = recognise(columns, Columns(**own, origin="", status="", booking=""))
    layout = Layout(columns, guesses_plan=found.guesses_plan)
    layout.questions = [q for q in found.questions if q.key == "source.columns.distance"]
    for role, column in found.roles.items():
        is_doubtful = role == "customer" and any(q.key.endswith(role) for q in found.questions)
        is_open = role == "amount" and not own["amount"]
        if role in (*BILL_ROLES, *ODOMETERS) and not (is_doubtful or is_open):
            layout.roles[role], layout.reasons[column.place] = column, found.reasons[column.place]
    if own.get("amount") is None:
        _choose_the_amount(layout)
    named, others = id_columns(columns, settings)
    layout.extras = {f"raw_id_{column.place}": column for column in (*named, *others)}
    for column in columns:
        kinds = set(column.values) if column.distinct <= 4 * MOST_KINDS else set()
        if any(re.fullmatch(CREDIT_NOTE, plain(value)) for value in kinds):
            layout.extras.setdefault("raw_credit", column)
    return layout


def _choose_the_amount(layout: Layout) -> None:
    """A total comes before its parts. Between gross and net only the user can choose."""
    found = _amounts(layout.columns)
    found = [column for column in found if column.kind != "empty"] or found
    wholes = [c for c in found if not c.name.besides("amount", "cents", "trip") - _OF_A_WHOLE]
    rivals = wholes or found
    if not any(_GROSS_OR_NET.intersection(column.name.words) for column in rivals):
        rivals = [column for column in rivals if _TOTALS.intersection(column.name.words)] or rivals
    if not rivals:
        return
    rivals.sort(
        key=lambda column: any(word.startswith(("net", "ht")) for word in column.name.words)
    )
    layout.roles["amount"] = rivals[0]
    layout.reasons[rivals[0].place] = f"its words ({' + '.join(rivals[0].name.words)})"
    if any(rival.cells != rivals[0].cells for rival in rivals):
        key = "source.columns.amount"
        text = f"Which column says what a trip was billed: {either(rivals)}? Name it in '{key}'."
        layout.questions.append(Question(key, text, tuple(column.title for column in rivals)))


def _amounts(columns: Sequence[Column]) -> list[Column]:
    return [c for c in columns if c.kind in ("number", "empty") and _says_amount(c.name)]


def _says_amount(name: Name) -> bool:
    rest = Name(tuple(word for word in name.words if word not in _OF_A_WHOLE))
    if rest.says("other", "plan", "id", "distance", "time", *DISTANCE_UNITS, *DURATION_UNITS):
        return False
    is_a_total = not (_TOTALS | _GROSS_OR_NET).isdisjoint(name.words) and not rest.besides("trip")
    return rest.says("amount") or is_a_total


def _says_trip_id(name: Name) -> bool:
    """A bare "id" or a "transaction id" may as well number the bills."""
    is_of_a_trip = name.says("trip", "booking") and "transaction" not in name.words
    return is_of_a_trip and not name.besides("trip", "booking", "id")


def _column_called(title: str | None, columns: Sequence[Column]) -> Column | None:
    return next((c for c in columns if title and column_key(c.title) == column_key(title)), None)
