"""Which tables are the bills of which trips, and by which column. Their ids decide."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from fareplan.errors import InputError, some_of
from fareplan.files.tables import column_key
from fareplan.settings.source import Reading
from fareplan.sources.bill_lines import BillTable
from fareplan.sources.canonical import parquet_files
from fareplan.sources.convert import TableSummary
from fareplan.sources.ingest import FileSummary
from fareplan.sources.questions import Question
from fareplan.store.database import Database

# Of the ids of a table that is as good a log as the trips'. With fewer it has trips of its own.
_NEARLY_ALL = 0.9


@dataclass
class Bills:
    """The tables with the same columns, such as those of each month. They are judged as one."""

    tables: list[BillTable]
    numbers: list[int]  # of those among them that were also read as trips
    place: int = -1  # of the column with the trips' ids, once that is known

    @property
    def name(self) -> str:
        return some_of([table.name for table in self.tables])

    def lines(self, db: Database) -> str:
        return parquet_files(db, "bills", [table.lines for table in self.tables])


def may_bill(bills: TableSummary, trips: TableSummary) -> bool:
    """Of two tables that both read as trips."""
    adds = not trips.has_amounts or (trips.has_places and not bills.has_places)
    titles = [[note.title for note in table.columns] for table in (bills, trips)]
    return bills.may_be_bills and bool(trips.titles("booking")) and adds and titles[0] != titles[1]


def may_have_a_sheet_of_bills(table: TableSummary) -> bool:
    return table.has_other_sheets and bool(table.titles("booking")) and not table.has_amounts


def may_hold_bills(files: Collection[FileSummary]) -> bool:
    tables = {table.columns: table for file in files for table in file.tables}.values()
    return (
        any(file.set_aside for file in files)
        or any(may_have_a_sheet_of_bills(table) for file in files for table in file.tables)
        or any(may_bill(one, other) for one in tables for other in tables)
    )


class Pairing:
    """It works on the table `trip_rows`, where each row has the `number` of its table."""

    def __init__(
        self, db: Database, tables: Mapping[int, TableSummary], reading: Reading, is_told: bool
    ) -> None:
        """`is_told`: the settings say that these are bills, so a column's name need not."""
        self._db, self._tables, self._reading, self._is_told = db, tables, reading, is_told
        self.questions: list[tuple[str, Question]] = []
        self.warnings: list[str] = []

    def pair(self, bills: Bills) -> bool:
        """Whether they are bills. If they are, their `place` is set or a question is asked."""
        own = [self._tables[number] for number in bills.numbers]
        partners = {
            number: table
            for number, table in self._tables.items()
            if table.titles("booking") and (not own or any(may_bill(o, table) for o in own))
        }
        self._db.set(partners=list(partners), own=bills.numbers)
        self._db.view(
            "partner_rows",
            "FROM trip_rows WHERE list_contains(getvariable('partners')::INTEGER[], number)",
        )
        named = {place: title for t in bills.tables for place, title in t.named_ids.items()}
        others = {place: title for t in bills.tables for place, title in t.other_ids.items()}
        theirs = {column_key(title) for t in partners.values() for title in t.titles("booking")}
        same = {place: title for place, title in named.items() if column_key(title) in theirs}
        is_settled = same or own or self._reading.columns.booking
        if not is_settled and self._ask_for_the_trips_id(bills, named.values()):
            return True
        for titles in (same, named, others):
            shares = {p: self._share(bills, p, is_named=titles is not others) for p in titles}
            if fitting := [place for place, share in shares.items() if share]:
                break
        else:
            return False
        if own and not self._are_the_same_rentals(bills, partners.values(), shares[fitting[0]]):
            return False
        if len(fitting) > 1 and self._differ(bills, fitting):
            rivals = " and ".join(f"'{titles[place]}'" for place in fitting)
            wanted = next(iter(partners.values())).titles("booking")[0]
            raise InputError(
                f"{bills.name}: {rivals} each have ids of the trips. Rename the one that says "
                f"which trip a bill is for to '{wanted}', or remove the others."
            )
        bills.place = fitting[0]
        return True

    def _share(self, bills: Bills, place: int, is_named: bool) -> float:
        """The share of the column's ids that trips have; 0 if that could be chance."""
        ((found, words, own, theirs),) = self._db.rows(
            "SELECT count(*) FILTER (is_found), count(*) FILTER (is_found AND "
            "try_cast(id AS DOUBLE) IS NULL), count(*), "
            "(SELECT count(DISTINCT id) FROM partner_rows) "
            "FROM (SELECT id, id IN (SELECT id FROM partner_rows) AS is_found FROM "
            f"(SELECT DISTINCT id_{place} AS id FROM {bills.lines(self._db)}) "
            "WHERE id IS NOT NULL)"
        )
        # Any two columns that count from 1 have most of their numbers in common.
        telling = found if is_named or self._is_told else words
        fewest = 0 if is_named and not bills.numbers else min(own, theirs) / 2
        return found / own if telling > fewest else 0.0

    def _differ(self, bills: Bills, places: Sequence[int]) -> bool:
        differs = " OR ".join(f"id_{place} <> id_{places[0]}" for place in places[1:])
        lines = bills.lines(self._db)
        return bool(self._db.rows(f"SELECT 1 FROM {lines} WHERE {differs} LIMIT 1"))

    def _are_the_same_rentals(
        self, bills: Bills, partners: Collection[TableSummary], share: float
    ) -> bool:
        """Another fleet or year may use the same ids, and an overlapping export has more trips."""
        seconds = "coalesce({0}.exact_seconds, epoch({0}.ended_at - {0}.started_at))".format
        ((alike,),) = self._db.rows(
            "SELECT avg((abs(epoch(a.started_at - b.started_at)) <= 86400 "
            f"OR abs({seconds('a')} - {seconds('b')}) <= 60)::INTEGER) "
            "FROM trip_rows AS a INNER JOIN partner_rows AS b USING (id) "
            "WHERE list_contains(getvariable('own')::INTEGER[], a.number)"
        )
        if alike is not None and alike <= 0.5:
            self.warnings.append(
                f"{bills.name}: its rows have the ids of other trips but not their times, and "
                "count as trips of their own. If they are bills, name the file in 'source.bills'."
            )
            return False
        own = [self._tables[number] for number in bills.numbers]
        is_poorer = any(
            any(getattr(table, trait) for table in partners)
            and not any(getattr(table, trait) for table in own)
            for trait in ("has_places", "has_customers", "has_times_of_day")
        )
        return is_poorer or share >= _NEARLY_ALL or not any(table.usable for table in own)

    def _ask_for_the_trips_id(self, bills: Bills, titles: Collection[str]) -> bool:
        """The trips have a column of the bills' name, and another is taken for their id."""
        keys, key = set(map(column_key, titles)), "source.columns.booking"
        for table in self._tables.values():
            for note in table.columns:
                if column_key(note.title) in keys and not note.role and table.titles("booking"):
                    text = (
                        f"Its bills go by '{note.title}', and '{table.titles('booking')[0]}' is "
                        f"taken for the trips' id. Name the one to join them by in '{key}'."
                    )
                    self.questions.append((bills.name, Question(key, text, (note.title,))))
                    return True
        return False
