"""What is still wrong or open once all the files have been read, and any bills joined."""

from collections.abc import Sequence
from dataclasses import dataclass, field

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

    for file, summary in zip(files, found.files, strict=True):
        verdict.warnings += [f"{file.name}: {warning}" for warning in summary.warnings]
        _judge_what_was_set_aside(verdict, file, summary, bool(tables), bool(found.bills))
        for table in summary.tables:
            name = table_name(file.paths, table.member)
            asked = [(name, q) for q in table.questions if not is_of_another_table(q)]
            verdict.questions += asked
            if table.too_many_unreadable and not asked:
                verdict.too_many_unreadable[file] = f"{name}: {table.too_many_unreadable}"
    verdict.questions += found.questions
    verdict.warnings += found.warnings
    return verdict


def _judge_what_was_set_aside(
    verdict: Verdict, file: TripFile, summary: FileSummary, has_trips: bool, has_bills: bool
) -> None:
    for aside in summary.set_aside:
        refusal = f"{table_name(file.paths, aside.member)}: {aside.refusal}"
        if not has_trips:
            verdict.refusals.append(f"{refusal} If it holds bills, give their trips with it.")
        elif aside.is_fatal:
            verdict.refusals.append(f"{refusal} {_IF_BILLS}")
        else:
            name = f"{file.name}: {aside.member}" if aside.member else file.name
            hint = "If it holds bills too, name it in 'source.bills'." if has_bills else _IF_BILLS
            verdict.warnings.append(
                f"Passed over, as neither trips nor their bills: {name}. {hint}"
            )
