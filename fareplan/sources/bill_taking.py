"""What each table of trips takes from its bills, and the trips with it."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from fareplan.errors import InputError, some_of
from fareplan.files.tables import write_rows
from fareplan.settings.source import Reading
from fareplan.sources.bill_lines import BillTable
from fareplan.sources.bill_pairing import Bills
from fareplan.sources.canonical import OPTIONAL_COLUMNS
from fareplan.sources.columns.bill_columns import BILL_ROLES
from fareplan.sources.columns.recognition import ODOMETERS
from fareplan.sources.convert import LIKELY_SPEED_KMH, ColumnNote, TableSummary
from fareplan.sources.ingest import MOST_ROWS_SAVED, UNREADABLE_COLUMNS
from fareplan.sources.join_summary import BillCounts
from fareplan.sources.questions import Question
from fareplan.store.database import Database

_SPEED = "source.assumed_speed_kmh"
# A trip without a customer is dropped where others have one, so the bills must name nearly all.
_FEWEST_WITH_CUSTOMERS = 0.95


class Taking:
    """It works on the table `trip_rows`, where each row has the `number` of its table."""

    def __init__(
        self,
        db: Database,
        tables: Mapping[int, TableSummary],
        bills: Sequence[Bills],
        reading: Reading,
        is_told: bool,
    ) -> None:
        self._db, self._tables, self._bills, self._reading = db, tables, bills, reading
        self._bill_tables = [table for each in bills for table in each.tables]
        self._givers = {role: t for t in reversed(self._bill_tables) for role in t.roles}
        self._load_lines()
        if not is_told:
            self._refuse_two_amounts()
        db.run("counted_bill_lines.sql", "trip_bills.sql")
        self._roles: dict[int, list[str]] = {number: [] for number in tables}
        self._without_km: dict[int, int] = {}
        found = db.rows(
            "SELECT number, count(*), count(b.amount), count(b.plan), count(b.km), "
            "count(b.customer), count(b.vehicle_class) FROM trip_rows AS t "
            "LEFT JOIN trip_bills AS b ON b.id = t.id AND fate = 'joined' "
            "WHERE excluded_by IS NULL GROUP BY number"
        )
        named = sum(row[5] for row in found) >= _FEWEST_WITH_CUSTOMERS * sum(r[1] for r in found)
        for number, trips, *filled in found:
            given = dict(zip(BILL_ROLES, filled, strict=True))
            given["customer"] *= named
            self._roles[number] = [
                role for role in BILL_ROLES if given[role] and self._wants(number, role, is_told)
            ]
            self._without_km[number] = trips - given["distance"]
        self._taken = [r for r in BILL_ROLES if any(r in roles for roles in self._roles.values())]
        self.questions = [
            (table.name, question)
            for table in self._bill_tables
            for question in table.questions
            if ("amount" if question.key == "source.columns.amount" else "distance") in self._taken
        ]
        self.warnings = []
        if "amount" in self._givers and "amount" not in self._taken and not is_told:
            self.warnings.append(
                f"{self._givers['amount'].name}: its amounts are not used, since the trips have "
                "their own. To use them instead, name it in 'source.bills'."
            )

    def save(self, stored: Collection[str], out: Path) -> dict[int, TableSummary]:
        """Write the trips, and those left without a distance. Returns their tables as they are."""
        db, numbers = self._db, list(self._tables)
        db.create(
            "taking",
            number=("INTEGER", numbers),
            table_index=("INTEGER", range(len(numbers))),
            roles=("VARCHAR[]", [self._roles[number] for number in numbers]),
            needs_km=("BOOLEAN", list(map(self._has_only_billed_km, numbers))),
        )
        db.run("joined_trips.sql")
        empty = [name for name in OPTIONAL_COLUMNS if name not in (*stored, *self._taken)]
        left_out = ", ".join(["position", "number", "lacks_km", *empty])
        trips = f"(SELECT * EXCLUDE ({left_out}) FROM joined_trips ORDER BY position)"
        db.save(trips, out / "trips.parquet")
        unreadable = db.rows(
            "SELECT NULL, 'no bill gives the distance of this trip', started_at::VARCHAR, "
            "ended_at::VARCHAR, NULL, origin, NULL FROM joined_trips WHERE lacks_km "
            f"ORDER BY position LIMIT {MOST_ROWS_SAVED}"
        )
        write_rows(out / "unreadable.csv", UNREADABLE_COLUMNS, unreadable)
        return {number: self._summary(number) for number in numbers}

    def notes(self, bills: Bills, table: BillTable) -> tuple[ColumnNote, ...]:
        """Its columns, with a role only where the trips take it."""
        notes = list(table.notes)
        for place, note in enumerate(notes):
            role = "distance" if note.role.endswith("odometer") else note.role
            if place == bills.place:
                reason = "it has the trips' ids"
                notes[place] = ColumnNote(title=note.title, role="booking", reason=reason)
            elif role and role not in self._taken:
                reason = f"the trips do not take their {role} from it"
                notes[place] = ColumnNote(title=note.title, reason=reason)
        return tuple(notes)

    def counts(self) -> BillCounts:
        db = self._db
        ((lines, repeated, without_id, without_amount),) = db.rows(
            "SELECT count(*), count(*) FILTER (is_repeated), count(*) FILTER (id IS NULL), "
            "(SELECT count(*) FROM trip_bills WHERE fate = 'joined' AND amount IS NULL) "
            "FROM counted_bill_lines"
        )
        by_fate = db.rows(
            "SELECT fate, count(*), round(fsum(amount), 4) FROM trip_bills GROUP BY 1"
        )
        bills, amounts = ({row[0]: row[at] for row in by_fate} for at in (1, 2))
        # A trip that two exports have is one trip.
        ((unbilled,),) = db.rows(
            "SELECT count(DISTINCT (id, if(id IS NULL, position, NULL), started_at::DATE)) "
            "FROM trip_rows ANTI JOIN (FROM trip_bills WHERE fate = 'joined') USING (id) "
            "WHERE excluded_by IS NULL"
        )
        trip_ids = (title for table in self._tables.values() for title in table.titles("booking"))
        return BillCounts(
            files=tuple(table.name for table in self._bill_tables),
            bill_ids=tuple(dict.fromkeys(b.tables[0].notes[b.place].title for b in self._bills)),
            trip_ids=tuple(dict.fromkeys(trip_ids)),
            taken=tuple(self._taken),
            lines=lines,
            repeated_lines=repeated,
            lines_without_id=without_id,
            bills_without_amount=without_amount if "amount" in self._taken else 0,
            trips_with_bill=bills.get("joined", 0),
            trips_without_bill=unbilled,
            bills_without_trip=bills.get("no_trip", 0),
            amount_without_trip=amounts.get("no_trip") or 0,
            bills_of_rows_left_out=bills.get("left_out", 0),
            bills_of_shared_ids=bills.get("shared_id", 0),
        )

    def _load_lines(self) -> None:
        self._db.rows(
            "CREATE TABLE bill_lines (layout INTEGER, bill_table INTEGER, id VARCHAR, line BIGINT, "
            "invoice VARCHAR, amount DOUBLE, is_unreadable BOOLEAN, km DOUBLE, plan VARCHAR, "
            "customer VARCHAR, vehicle_class VARCHAR)"
        )
        first = 0
        for layout, bills in enumerate(self._bills):
            self._db.rows(
                f"INSERT INTO bill_lines SELECT {layout}, {first} + file_index, id_{bills.place}, "
                "line, invoice, amount, is_unreadable, km, plan, customer, vehicle_class "
                f"FROM {bills.lines(self._db)}"
            )
            first += len(bills.tables)

    def _refuse_two_amounts(self) -> None:
        """Such as bills and payments. Credit notes in a table of their own do add up."""
        rivals = self._db.rows(
            "WITH charged AS (SELECT DISTINCT layout, id FROM bill_lines WHERE amount > 0), "
            "both_ways AS (SELECT layout, count(*) OVER (PARTITION BY id) > 1 AS twice "
            "FROM charged WHERE id IS NOT NULL) SELECT layout, avg(twice::INTEGER) FROM both_ways "
            "GROUP BY layout HAVING bool_or(twice) ORDER BY layout"
        )
        if any(share > 0.5 for _, share in rivals):
            names = some_of([self._bills[layout].tables[0].name for layout, _ in rivals])
            raise InputError(
                f"{names}: each has amounts for the same trips. Name the bills in 'source.bills', "
                "as files of their own. The amounts of all that it names are added up."
            )

    def _wants(self, number: int, role: str, is_told: bool) -> bool:
        table = self._tables[number]
        if role == "amount":
            return is_told or not table.has_amounts
        if role == "distance":
            return table.assumed_speed_kmh is not None
        if role == "customer":
            return not table.has_customers
        is_surer = role == "plan" and table.guesses_plan and not self._givers[role].guesses_plan
        return is_surer or not table.titles(role)

    def _has_only_billed_km(self, number: int) -> bool:
        """Then no trip's distance is estimated, and the few without one are unreadable."""
        if "distance" not in self._roles[number]:
            return False
        most = self._reading.max_unreadable_share * self._tables[number].usable
        return self._without_km[number] <= (0 if self._reading.assumed_speed_kmh else most)

    def _summary(self, number: int) -> TableSummary:
        table, roles = self._tables[number], self._roles[number]
        answered = {f"source.columns.{role}" for role in self._givers if role != "distance"}
        if "distance" in roles:
            answered |= {_SPEED, *(f"source.columns.{role}" for role in ("distance", *ODOMETERS))}
        # A setting that names a column which the trips lack may mean the bills' column.
        questions = [
            q for q in table.questions if q.key not in answered or (q.choices and q.key != _SPEED)
        ]
        superseded = {"role": "", "unit": "", "reason": "the bills have it instead"}
        notes = [n.model_copy(update=superseded) if n.role in roles else n for n in table.columns]
        for role in roles:
            note = self._givers[role].roles[role]
            notes.append(note.model_copy(update={"role": role, "reason": "it is in the bills"}))
        update: dict[str, object] = {"columns": tuple(notes)}
        lacking = self._without_km.get(number, 0)
        if self._has_only_billed_km(number):
            update |= {"assumed_speed_kmh": None, "usable": table.usable - lacking}
            update |= {"unreadable": table.unreadable + lacking}
        elif "distance" in roles and not self._reading.assumed_speed_kmh:
            text = (
                f"Its distances are in the bills, and {lacking:,} of its {table.usable:,} trips "
                f"have none there. Add their bills, or set '{_SPEED}' to estimate those distances."
            )
            questions.append(Question(_SPEED, text, (LIKELY_SPEED_KMH,)))
        if "customer" in roles:
            update |= {"has_customers": True, "has_text_ids": True}
        if "plan" in roles:
            update |= {"guesses_plan": self._givers["plan"].guesses_plan}
        return table.model_copy(update=update | {"questions": tuple(questions)})
