"""What came of joining bills to their trips, in figures and in words."""

from fareplan.errors import some_of
from fareplan.sources.convert import ColumnNote
from fareplan.sources.flags import Counts
from fareplan.sources.ingest import FileSummary
from fareplan.sources.questions import Question
from fareplan.validation import Frozen

# By the count that calls for each, and that fills its gap.
_WARNINGS = {
    "trips_without_bill": "Trips without a bill: {:,} of {trips:,}. Check that the bills cover the "
    "same months, and that no spreadsheet has rounded long ids.",
    "bills_without_trip": "Bills without a trip: {:,}{worth}. They are not used.",
    "lines_without_id": "Bill lines without a trip's id: {:,}. They are not used.",
    "bills_of_rows_left_out": "Bills of bookings that were cancelled, unreadable or left out: "
    "{:,}. They are not used.",
    "bills_of_shared_ids": "Bills whose id stands for several trips: {:,}. They are not used. Name "
    "an id that only one trip has in 'source.columns.booking'.",
    "bills_without_amount": "Bills with an amount that is missing or cannot be read: {:,}. Their "
    "trips have no amount.",
    "repeated_lines": "Bill lines that repeat the amount of another line or file, and count once: "
    "{:,}.",
}


class BillCounts(Frozen):
    """Trips are the readable rows that are neither cancelled nor left out by the settings."""

    files: tuple[str, ...]
    bill_ids: tuple[str, ...]  # the titles of the columns that they are joined by
    trip_ids: tuple[str, ...]
    taken: tuple[str, ...]  # the roles that the trips have from their bills
    lines: int
    repeated_lines: int
    lines_without_id: int
    trips_with_bill: int
    trips_without_bill: int
    bills_without_amount: int
    bills_without_trip: int
    amount_without_trip: float
    bills_of_rows_left_out: int
    bills_of_shared_ids: int

    @property
    def sentence(self) -> str:
        bill_ids, trip_ids = (" or ".join(map(repr, ids)) for ids in (self.bill_ids, self.trip_ids))
        by = bill_ids if bill_ids == trip_ids else f"their {bill_ids} and the trips' {trip_ids}"
        taken = ", ".join(self.taken).replace("_", " ") or "nothing"
        return (
            f"The bills in {some_of(self.files)} are joined to {self.trips_with_bill:,} trips by "
            f"{by}. Taken from them: {taken}."
        )

    @property
    def warnings(self) -> list[str]:
        trips = self.trips_with_bill + self.trips_without_bill
        worth = f", worth {self.amount_without_trip:,.2f}" if self.amount_without_trip else ""
        said = ((text, getattr(self, field)) for field, text in _WARNINGS.items())
        return [text.format(count, trips=trips, worth=worth) for text, count in said if count]


class BillFile(Frozen):
    name: str
    columns: tuple[ColumnNote, ...]
    flags: Counts


class JoinSummary(Frozen):
    files: tuple[FileSummary, ...]  # as they were given, less their bills
    bills: tuple[BillFile, ...] = ()
    counts: BillCounts | None = None  # None if no table turned out to hold bills
    questions: tuple[tuple[str, Question], ...] = ()  # each with the name of its table
    warnings: tuple[str, ...] = ()

    @property
    def as_one_file(self) -> FileSummary:
        """That of the joined trips."""
        return FileSummary(tables=tuple(table for file in self.files for table in file.tables))
