"""What is still wrong or open once all the files have been read, and any bills joined."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from fareplan.errors import some_of
from fareplan.files.tables import column_key
from fareplan.settings.source import Reading
from fareplan.sources.ingest import FileSummary, table_name
from fareplan.sources.join_summary import JoinSummary
from fareplan.sources.questions import FILTER_KEYS, Question
from fareplan.sources.trip_file import TripFile

_IF_BILLS = (
    "If it holds bills, no column of it plainly has the trips' ids: check that both cover the same "
    "months, name the trips' id in 'source.columns.booking', or name the file in 'source.bills'."
)
_MOST_NAMED = 6  # files in one warning
# A count or a share. Digits in quotes are part of a column's name, or of a cell.
_FIGURE = re.compile(r"(?<!\w)('[^']*')|\b\d+(?:[,.]\d+)*\b")


@dataclass
class Verdict:
    refusals: list[str] = field(default_factory=list)
    too_many_unreadable: dict[TripFile, str] = field(default_factory=dict)
    questions: list[tuple[str, Question]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def verdict_on(files: Sequence[TripFile], found: JoinSummary, reading: Reading) -> Verdict:
    verdict = Verdict()
    tables = [table for file in found.files for table in file.tables]
    of_trips = {column_key(note.title) for table in tables for note in table.columns}
    of_bills = {column_key(note.title) for bills in found.bills for note in bills.columns}

    def is_of_another_table(question: Question) -> bool:
        """A table without a filter's column is spared by it, as rows without a value are."""
        if question.key not in FILTER_KEYS or "two columns" in question.text:
            return False
        spares = question.key == "source.drop" or "" in reading.keep.get(question.example, ())
        title = column_key(question.example)
        return title in of_bills or (spares and title in of_trips)

    by_file, passed_over = list[tuple[str, str]](), list[str]()
    for file, summary in zip(files, found.files, strict=True):
        by_file += [(file.name, warning) for warning in summary.warnings]
        passed_over += _set_aside(verdict, file, summary, bool(tables))
        for table in summary.tables:
            name = table_name(file.paths, table.member)
            asked = [(name, q) for q in table.questions if not is_of_another_table(q)]
            verdict.questions += asked
            if table.too_many_unreadable and not asked:
                verdict.too_many_unreadable[file] = f"{name}: {table.too_many_unreadable}"
    verdict.questions += found.questions
    bills = {table.name for table in found.bills}
    for warning in found.warnings:
        name = next((name for name in bills if warning.startswith(f"{name}: ")), "")
        by_file.append((name, warning.removeprefix(f"{name}: ")))
    verdict.warnings += each_once(by_file)
    if passed_over:
        names = some_of(passed_over, _MOST_NAMED)
        hint = "If it holds bills too, name it in 'source.bills'." if found.bills else _IF_BILLS
        verdict.warnings.append(f"Passed over, as neither trips nor their bills: {names}. {hint}")
    return verdict


def each_once(by_file: Iterable[tuple[str, str]]) -> Iterator[str]:
    """Of each file's name, if any, and its warning. Where only figures differ, the largest show."""
    alike: dict[str, dict[str, str]] = {}
    for name, text in by_file:
        pattern = _FIGURE.sub(lambda found: found[1] or "#", text)
        if not name or name in alike.get(pattern, ()):
            pattern = text
        alike.setdefault(pattern, {})[name] = text
    for texts in alike.values():
        worst = max(texts.values(), key=_figures)
        same = some_of([name for name, text in texts.items() if text == worst], _MOST_NAMED)
        others = some_of([name for name, text in texts.items() if text != worst], _MOST_NAMED)
        likewise = f" So too, with other figures, in {others}." if others else ""
        yield f"{same}: {worst}{likewise}" if same else worst


def _figures(text: str) -> list[float]:
    figures = (found[0] for found in _FIGURE.finditer(text) if not found[1])
    return [float(".".join(figure.replace(",", "").split(".")[:2])) for figure in figures]


def _set_aside(
    verdict: Verdict, file: TripFile, summary: FileSummary, has_trips: bool
) -> list[str]:
    """The names of the tables that can be passed over. The others are refused."""
    names = []
    for aside in summary.set_aside:
        refusal = f"{table_name(file.paths, aside.member)}: {aside.refusal}"
        if not has_trips:
            verdict.refusals.append(f"{refusal} If it holds bills, give their trips with it.")
        elif aside.is_fatal:
            verdict.refusals.append(f"{refusal} {_IF_BILLS}")
        else:
            names.append(f"{file.name}: {aside.member}" if aside.member else file.name)
    return names
