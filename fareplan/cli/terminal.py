"""Showing things in the terminal. Text is never read as markup."""

import json
import logging
import sys
import time
from collections.abc import Iterable

import rich.box
import rich.table
from rich.console import Console
from rich.text import Text

from fareplan.pricing.solving.solution import Progress
from fareplan.report.formats import Description, Table, one_line

out = Console(markup=False, highlight=False, emoji=False)
err = Console(markup=False, highlight=False, emoji=False, stderr=True)


def say(text: str, console: Console = out, style: str = "") -> None:
    console.print(one_line(text), style=style, soft_wrap=True)


def show(tables: Iterable[Table], console: Console = out) -> None:
    for table in tables:
        grid = rich.table.Table(box=rich.box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
        for column, name in enumerate(table.header):
            words = column < table.labels
            longest_word = max(
                len(word)
                for row in (table.header, *table.rows)
                for word in [*row[column].split(), ""]
            )
            grid.add_column(
                Text(one_line(name)),
                justify="left" if words else "right",
                overflow="fold",
                min_width=min(longest_word, 24),
            )
        for row in table.rows:
            grid.add_row(*(Text(one_line(cell)) for cell in row))
        console.print()
        say(table.title, console, "bold")
        console.print(grid)
        if table.note:
            console.print(one_line(table.note), style="dim")


def describe(answer: Description, note: str, *definitions: str) -> None:
    """`definitions` explain the price table, and `note` says what is synthetic or assumed."""
    show([*answer.tables, answer.prices])
    for line in ("", *definitions, "") if definitions else ("",):
        say(line)
    say(answer.headline, style="bold")
    for remark in filter(None, answer.remarks):
        say(remark)
    if note:
        say(note, style="yellow")


def caution(cautions: Iterable[str]) -> None:
    for text in cautions:
        say(f"Caution: {text}", err, "yellow")


def emit_json(value: object) -> None:
    sys.stdout.write(json.dumps(value, allow_nan=False) + "\n")


class ProgressLines:
    """A solver's best profit and bound, on standard error, at most once a second."""

    def __init__(self) -> None:
        self._last = -float("inf")

    def __call__(self, progress: Progress) -> None:
        if time.monotonic() - self._last >= 1:
            self._last = time.monotonic()
            say(f"Solving: {progress}", err, "dim")


class _Lines(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            say(f"Warning: {record.getMessage()}", err, "yellow")
        else:
            say(record.getMessage(), err)


def show_logs() -> None:
    """Send fareplan's own log lines to standard error."""
    logger = logging.getLogger("fareplan")
    logger.addHandler(_Lines())
    logger.setLevel(logging.INFO)
    logger.propagate = False
