"""Numbers as people read them, and tables that any medium can show."""

import base64
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from typing import Literal

from fareplan.pricing.plans.money import rounded

ARROW = " → "
_MARKDOWN_SPECIAL = re.compile(r"([\\`*_\[\]|~#!$])")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


@dataclass(frozen=True)
class Table:
    """Plain text in every cell. The first `labels` columns are words, the rest figures."""

    title: str
    header: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    note: str = ""
    labels: int = 1

    def text(self) -> str:
        rows = [[one_line(cell) for cell in row] for row in (self.header, *self.rows)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join(
            "  ".join(
                cell.ljust(width) if column < self.labels else cell.rjust(width)
                for column, (cell, width) in enumerate(zip(row, widths, strict=True))
            )
            for row in rows
        )

    def html(self) -> str:
        """Without styles of its own, for a notebook."""

        def row(cells: tuple[str, ...], tag: str) -> str:
            sides = ("left" if column < self.labels else "right" for column in range(len(cells)))
            return "".join(
                f'<{tag} style="text-align:{side}">{escape(cell)}</{tag}>'
                for cell, side in zip(cells, sides, strict=True)
            )

        body = "".join(f"<tr>{row(cells, 'td')}</tr>" for cells in self.rows)
        return (
            f"<table><thead><tr>{row(self.header, 'th')}</tr></thead><tbody>{body}</tbody></table>"
        )

    def markdown(self) -> str:
        rule = [":--" if column < self.labels else "--:" for column in range(len(self.header))]
        head, *body = ([as_markdown(cell) for cell in row] for row in (self.header, *self.rows))
        lines = [f"| {' | '.join(cells)} |" for cells in (head, rule, *body)]
        return "\n".join([f"### {as_markdown(self.title)}", "", *lines, "", as_markdown(self.note)])


@dataclass(frozen=True)
class Description:
    """An answer as a reader gets it."""

    prices: Table
    tables: Sequence[Table]  # that explain the prices
    headline: str
    remarks: Sequence[str]  # the few that every reader needs
    cautions: Sequence[str]
    details: Sequence[str] = ()  # like `tables`, for a reader who asks for more


@dataclass(frozen=True)
class Doubt:
    """A warning is about the data or the run, and a caution about the answer itself."""

    kind: Literal["Warning", "Caution"]
    text: str
    is_grave: bool = False
    detail: str = ""  # that a brief account can do without

    @property
    def whole(self) -> str:
        return f"{self.text} {self.detail}" if self.detail else self.text


@dataclass(frozen=True)
class Page:
    """An artifact in the Prefect UI."""

    key: str
    description: str
    parts: Sequence[str | Table | bytes | None]  # plain text, tables and PNG pictures

    def markdown(self) -> str:
        return "\n\n".join(map(_markdown, filter(None, self.parts)))


def _markdown(part: str | Table | bytes) -> str:
    if isinstance(part, bytes):
        return f"![chart]({data_uri(part)})"
    return part.markdown() if isinstance(part, Table) else as_markdown(part)


def data_uri(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()


def one_line(text: str) -> str:
    """Text without line breaks or terminal escape codes."""
    return _CONTROL.sub(" ", text)


def as_markdown(text: str) -> str:
    """Text that Markdown will show as it is."""
    escaped = _MARKDOWN_SPECIAL.sub(r"\\\1", one_line(text))
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def price(value: float, decimals: int = 2) -> str:
    """With so many decimals, or as many more as the price has."""
    whole, fraction = f"{rounded(value, 6):,.6f}".split(".")
    return f"{whole}.{fraction.rstrip('0').ljust(decimals, '0')}".removesuffix(".")


def money(amount: float, decimals: int) -> str:
    """A bill or a fare, rounded to the currency's decimals."""
    return f"{rounded(amount, decimals):,.{decimals}f}".replace("-", "−")


def of_a_month(goal: str) -> str:
    return goal if goal == "members" else f"monthly {goal}"


def listed(words: Iterable[str]) -> str:
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


def count(value: float) -> str:
    return money(value, 0)


def quantity(value: float) -> str:
    """A count that need not be whole: a small one keeps two digits."""
    return count(value) if abs(value) >= 9.95 else f"{value:.2g}"


def signed(value: float, decimals: int = 0) -> str:
    return ("+" if rounded(value, decimals) > 0 else "") + money(value, decimals)


def percent(share: float, decimals: int = 1) -> str:
    return f"{share:z.{decimals}%}".replace("-", "−")


def change(before: float, after: float) -> str:
    """The relative change, where there is something to relate it to."""
    if before == after:
        return "0.0%"
    if before <= 0:
        return "from a loss" if before else "from 0"
    return f"{signed(100 * (after - before) / before, 1)}%"


def gap(share: float) -> str:
    return "0%" if share < 1e-9 else f"{share:.{4 if share < 1e-3 else 2}%}"


def counted(number: float, noun: str) -> str:
    return f"{count(number)} {noun}{'' if rounded(number) == 1 else 's'}"


def size(number_of_bytes: int) -> str:
    for unit, scale in (("GB", 1e9), ("MB", 1e6), ("kB", 1e3)):
        if number_of_bytes >= scale:
            return f"{number_of_bytes / scale:.1f} {unit}"
    return f"{number_of_bytes} B"
