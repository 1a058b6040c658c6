"""The numbers of a table that a person types. The whole table decides what 14.990 means."""

import math
import re
import unicodedata
from collections.abc import Collection

from fareplan.errors import InputError
from fareplan.files.text import ORDINARY_FORMS
from fareplan.files.typed_tables import Row, TypedTable

# Not any three letters: "2 HRS" is no amount.
_CURRENCY = re.compile(
    r"(?i)\b(?:US|CA|AU|NZ|[ACR])\$|(?<![a-z])(?:euros?|EUR|USD|GBP|CHF|CAD|AUD|NZD|SEK|NOK|DKK"
    r"|PLN|CZK|HUF|JPY|BRL|MXN|CLP|KWD|kr\.?|zł|Kč|Ft|Fr\.)(?![a-z])"
)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_USUAL_MARK = {",": ".", ";": ","}  # by delimiter
_WRITTEN_WITH = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}


def is_a_number(cell: str) -> bool:
    return bool(_marks_of(_bare(cell).removesuffix("%")))


class Numbers:
    """Of these columns. Making it takes a row of totals out of the table."""

    def __init__(self, table: TypedTable, columns: Collection[int]) -> None:
        self._table = table
        cells = (cell for at in columns for cell in table.column(at))
        shown = (_marks_of(_bare(cell)) for cell in cells if not self._may_be_stored(cell))
        self._marks = {marks[0] for marks in shown if len(marks) == 1}
        titled = max(at for at, title in enumerate(table.titles) if title)
        for row in table.rows if table.delimiter == "," and not table.is_workbook else ():
            if any(row.cells[titled + 1 :]):
                raise InputError(
                    f"{table.origin(row)}: more cells than columns. Put quotes around decimal "
                    "commas, and give every column a title."
                )
        if table.rows and self._ends_in_totals(columns):
            table.leave_out(table.rows[-1:], "is taken for a total")

    def at(self, row: Row, at: int, is_a_share: bool = False) -> float:
        cell, where = row.cells[at], f"{self._table.origin(row)}: '{self._table.titles[at]}'"
        text, percent = _bare(cell), is_a_share and cell.endswith("%")
        marks = _marks_of(text := text.removesuffix("%") if percent else text)
        if not marks:
            raise InputError(f"{where} should be a number (got {cell!r}).")
        mark = self._decided(text, where) if _EITHER.fullmatch(text) else marks[0]
        return _value(text, mark) / (100 if percent else 1)

    def _may_be_stored(self, cell: str) -> bool:
        """As a workbook's number, which comes with a point whatever its cells of text have."""
        return self._table.is_workbook and bool(re.fullmatch(r"-?\d+\.\d*[1-9]", cell))

    def _decided(self, text: str, where: str) -> str:
        table, own = self._table, text[-4]
        if self._may_be_stored(text):
            if "," not in self._marks:
                return "."
        elif len(self._marks) == 1:
            return min(self._marks)
        # The delimiter hints at the mark, but 14.990 is far more often thousands than 14.99.
        elif not self._marks and own == _USUAL_MARK.get(table.delimiter) and text[-1] != "0":
            if not any("not as thousands" in warning for warning in table.warnings):
                table.warn(f"Numbers such as {text} are read as decimals, not as thousands.")
            return own
        raise InputError(
            f"{where} is {text}: is that a decimal or thousands? The other numbers do not show it. "
            f"Write {text}0 or {text.replace(own, '')}."
        )

    def _ends_in_totals(self, columns: Collection[int]) -> bool:
        """A plan may be called Total too. It then has prices of its own."""
        *above, last = self._table.rows
        if not (last.says_total and above):
            return False
        lacks_some = any(not last.cells[at] and all(r.cells[at] for r in above) for at in columns)

        def roughly(text: str) -> float:
            marks = sorted(_marks_of(text), key=lambda mark: mark not in self._marks)
            return _value(text, marks[0]) if marks else math.nan

        def adds_up(at: int) -> bool:
            texts = [_bare(row.cells[at]) or "0" for row in self._table.rows]
            *parts, total = map(roughly, texts)
            return math.isclose(sum(parts), total, abs_tol=0.005 * len(parts))

        filled = [at for at in columns if last.cells[at]]
        return all(map(adds_up, filled)) or (lacks_some and len(filled) < 3)


def _bare(cell: str) -> str:
    """Without its currency, and without spaces or apostrophes between its thousands."""
    text = _CURRENCY.sub("¤", cell.translate(ORDINARY_FORMS).replace("−", "-"))
    text = "".join("¤" if c != "¢" and unicodedata.category(c) == "Sc" else c for c in text)
    if not re.search(r"\d\W*¤.*\d", text):  # 1€50 is not 150
        text = text.replace("¤", "").strip()
    text = re.sub(r"(?<=\d)[\s'’](?=\d{3}(?!\d))|(?<=^-)\s+|\s+(?=%$)|(?<=\d)[.,][-–]$", "", text)
    return re.sub(r"^\((.+)\)$", r"-\1", text)


def _marks_of(text: str) -> list[str]:
    """The decimal marks with which it is a number."""
    return [mark for mark, form in _WRITTEN_WITH.items() if form.fullmatch(text)]


def _value(text: str, mark: str) -> float:
    return float(text.replace("," if mark == "." else ".", "").replace(",", "."))
