"""Showing things in the terminal. Text is never read as markup."""

import json
import logging
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import rich.box
import rich.table
from rich.cells import set_cell_size
from rich.console import Console
from rich.text import Text

from fareplan.report.formats import Description, Doubt, Table, one_line

out = Console(markup=False, highlight=False, emoji=False)
err = Console(markup=False, highlight=False, emoji=False, stderr=True)

# The loggers whose lines only say how far a run has come.
_PROGRESS = (
    "fareplan.stages",
    "fareplan.tasks",
    "fareplan.paper",
    "fareplan.flows.study",
    "fareplan.flows.workers",
)


def say(text: str, console: Console = out, style: str = "") -> None:
    _lines.wipe()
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
        say("", console)
        say(table.title, console, "bold")
        console.print(grid)
        if table.note:
            console.print(one_line(table.note), style="dim")


def describe(answer: Description, note: str, verbose: bool) -> None:
    """`note` says what is synthetic or assumed."""
    say(answer.headline, style="bold")
    show([answer.prices])
    say("")
    for remark in filter(None, (*answer.remarks, *(answer.details if verbose else ()))):
        say(remark)
    if note:
        say(note, style="dim")
    if verbose:
        show(answer.tables)


def emit_json(value: object) -> None:
    sys.stdout.write(json.dumps(value, allow_nan=False) + "\n")


class _Lines(logging.Handler):
    """fareplan's own log lines, on standard error."""

    def __init__(self) -> None:
        super().__init__()
        self.is_brief = False
        self.held: dict[str, None] | None = None  # warnings that wait for the answer
        self._has_a_passing_line = False

    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage()
        if record.levelno >= logging.WARNING:
            if self.held is None:
                say(f"Warning: {text}", err, "yellow")
            else:
                self.held[text] = None
        elif record.name.startswith(_PROGRESS):
            self.progress(text)
        else:
            say(text, err)

    def progress(self, text: str) -> None:
        """In brief, each line takes the place of the last, and a file or a pipe gets none."""
        if not self.is_brief:
            say(text, err)
        elif err.is_interactive:
            self._overwrite(text.partition(", because ")[0])

    def wipe(self) -> None:
        if self._has_a_passing_line:
            self._overwrite("")

    def _overwrite(self, text: str) -> None:
        err.file.write(f"{set_cell_size(one_line(text), err.width - 1)}\r")
        err.file.flush()
        self._has_a_passing_line = bool(text)


_lines = _Lines()
progress = _lines.progress


def show_logs() -> None:
    logger = logging.getLogger("fareplan")
    logger.addHandler(_lines)
    logger.setLevel(logging.INFO)
    logger.propagate = False


@contextmanager
def answer_first(*, in_full: bool) -> Iterator[None]:
    """Warnings wait for `warn`. If the command fails instead, they come before its error."""
    _lines.is_brief, _lines.held = not in_full, {}
    try:
        yield
    finally:
        _lines.wipe()
        warn(())
        _lines.is_brief, _lines.held = False, None


def warn(doubts: Iterable[Doubt]) -> None:
    """These in their order, and then any other warning that has waited."""
    held = _lines.held or {}
    for doubt in doubts:
        held.pop(doubt.whole, None)
        text = doubt.text if _lines.is_brief else doubt.whole
        say(f"{doubt.kind}: {text}", err, "bold red" if doubt.is_grave else "yellow")
    for text in [*held]:
        say(f"Warning: {text}", err, "yellow")
        del held[text]
