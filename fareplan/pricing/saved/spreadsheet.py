"""A price table with a row for each plan, as `plans.csv` has it or as a person types it."""

import re
import tomllib
from difflib import get_close_matches
from pathlib import Path

from fareplan.errors import InputError
from fareplan.files.tables import column_key
from fareplan.files.typed_numbers import Numbers, is_a_number
from fareplan.files.typed_tables import Row, TypedTable
from fareplan.pricing.plans.parts import TRIP_TYPES, name_for_trip_type
from fareplan.pricing.plans.plan import PARTS, PRICES, Plan
from fareplan.pricing.plans.wrong_keys import how_to_write
from fareplan.pricing.saved.price_columns import Fields, PriceColumn, scopes_in
from fareplan.validation import validated

NEEDED_COLUMNS = ("registration_fee", "free_km", "km_fee")
ENTRIES = tuple(key for key in Plan.model_fields if key not in (*PARTS, "name", "like"))
ELASTICITY_COLUMNS = ("usage_elasticity", "membership_elasticity")

_NAME_COLUMNS = ("plan", "name", "plan_name", "tariff", "tarif", "tarifa")
_TEXT_COLUMNS = (*_NAME_COLUMNS, "like", *ENTRIES)
_FIGURE_COLUMNS = (*PARTS, *PRICES, *ELASTICITY_COLUMNS, "cap_168h", "km_fee_from_100")
_KNOWN = {column_key(name): name for name in (*_FIGURE_COLUMNS, *_TEXT_COLUMNS)}
_REMARK = re.compile(r"note|remark|comment|mail|descri|bemerk|kommentar|notiz|observa")
_NAMES_A_PRICE = re.compile(r"fee|cap|price|rate|fare|free|permin|perhour|perday|perkm|pertrip")
_SOUNDS_LIKE_AN_ENTRY = re.compile(
    r"night|evening|weekend|day$|peak|package|pass$|\d(h|hours?|days)$"
)
# A title so like a known one is a misspelling. Over figures, it takes less.
_NEARLY_THE_SAME, _ALIKE = 0.85, 0.72


class PlanSheet:
    """Its plans, the elasticities that it was saved under, and warnings about what is not read."""

    def __init__(self, path: Path) -> None:
        table = self._table = TypedTable.read(
            path, lambda row: len({*map(column_key, row)} & {*_KNOWN})
        )
        self._needed = table.places(NEEDED_COLUMNS).values()
        self._texts = {key: at for key in _TEXT_COLUMNS if (at := table.place(key)) is not None}
        self._prices = self._price_columns()
        beliefs = [at for at in map(table.place, ELASTICITY_COLUMNS) if at is not None]
        self._numbers = Numbers(table, [*self._prices, *beliefs])
        unread = table.besides(
            [*self._prices, *self._texts.values(), *beliefs, table.place("note")]
        )
        for at in unread:
            self._refuse_if_misspelt(at)
        table.pass_over(unread)
        rows = [(row, self._written(row)) for row in table.rows]
        classes = self._classes_besides({s.casefold() for _, own in rows for s in scopes_in(own)})
        self.plans = tuple(self._plan(row, own, classes) for row, own in rows)
        if not all(plan.name for plan in self.plans):
            table.warn("A plan without a name is called by its row. Name it in a column 'plan'.")
        self.elasticities = self._elasticities(beliefs)
        self.warnings = table.warnings

    def _price_columns(self) -> dict[int, PriceColumn]:
        found: dict[int, PriceColumn] = {}
        for at, title in enumerate(self._table.titles):
            if column := PriceColumn.called(title):
                if column.identity in [other.identity for other in found.values()]:
                    raise InputError(
                        f"{self._table.source}: the column '{title}' is there twice. Keep one."
                    )
                found[at] = column
        return dict(sorted(found.items(), key=lambda item: item[1].order))

    def _refuse_if_misspelt(self, at: int) -> None:
        title, cells = self._table.titles[at], self._table.column(at)
        has_figures = any(is_a_number(cell) or cell.startswith(("[", "{")) for cell in cells)
        if _REMARK.search(key := column_key(title)):
            return
        scope, dot, last = title.rpartition(".")
        known = _KNOWN | ({"price": "price", "fee": "fee"} if dot else {})

        def nearest(likeness: float) -> str | None:
            found = get_close_matches(column_key(last), known, 1, likeness)
            return scope + dot + known[found[0]] if found else None

        is_unnamed = self._texts.keys().isdisjoint(_NAME_COLUMNS)
        names = get_close_matches(key, _NAME_COLUMNS[:2], 1, _ALIKE) if is_unnamed else []
        how = nearest(_NEARLY_THE_SAME) or how_to_write(title) or next(iter(names), None)
        if has_figures and not how:
            how = nearest(0 if _NAMES_A_PRICE.search(key) else _ALIKE)
        if how:
            raise InputError(
                f"{self._table.source}: the column '{title}' is not read. Write {how}, or take the "
                "column out."
            )

    def _written(self, row: Row) -> Fields:
        """What its cells of text say."""
        cells = {key: row.cells[at] for key, at in self._texts.items() if row.cells[at]}
        named = [key for key in _NAME_COLUMNS if key in cells]
        if len({cells[key] for key in named}) > 1:
            raise InputError(
                f"{self._table.origin(row)}: the columns '{named[0]}' and '{named[-1]}' give "
                "the plan different names. Keep one."
            )
        fields: Fields = {"name": cells[named[0]] if named else None, "like": cells.get("like")}
        for key in (key for key in ENTRIES if key in cells):
            try:
                fields[key] = tomllib.loads(f"{key} = {cells[key]}")[key]
                scopes_in(fields)
            except InputError as error:
                raise InputError(f"{self._table.origin(row)}: {error}") from None
            except tomllib.TOMLDecodeError:
                raise InputError(
                    f"{self._table.origin(row)}: '{key}' should be written as in the settings, "
                    f"with its brackets and straight quotes (got {cells[key]!r})."
                ) from None
        return fields

    def _classes_besides(self, listed: set[str]) -> list[str]:
        """Where no column `vehicles` lists the classes, titles such as `Van.day_cap` name them."""
        if "vehicles" in self._texts and any(self._table.column(self._texts["vehicles"])):
            return []
        classes: dict[str, str] = {}
        for _, column in sorted(self._prices.items()):
            name = column.scope.partition(".")[0]
            is_an_entry = column.key in ("price", "fee") and name == column.scope
            is_an_entry |= column.scope.casefold() in listed or name.casefold() in listed
            if name and not is_an_entry and not _SOUNDS_LIKE_AN_ENTRY.search(column_key(name)):
                classes.setdefault(name.casefold(), name)
        if classes:
            names = ", ".join(classes.values())
            self._table.warn(
                f"The vehicle classes are taken from the columns' titles: {names}. "
                "If there are others, list them all in a column 'vehicles', as in the settings."
            )
        return list(classes.values())

    def _plan(self, row: Row, fields: Fields, classes: list[str]) -> Plan:
        """It lacks a price whose cell is empty."""
        origin = self._table.origin(row)
        fields |= {"vehicles": {name: {} for name in classes}} if classes else {}
        for at, column in self._prices.items():
            if not (row.cells[at] or at in self._needed):
                continue
            value = self._numbers.at(row, at, column.key == "unused_booking_share")
            try:
                before = column.put(fields, value)
            except InputError as error:
                raise InputError(f"{origin}: {error}") from None
            if before not in (None, value, [value] * len(TRIP_TYPES)):
                self._table.warn(
                    f"In row {row.number}, {row.cells[at]} under '{column.title}' replaces the "
                    f"{before} that another column gives for that price."
                )
        for scope, holder in {"": fields, **scopes_in(fields)}.items():
            for key, rates in holder.items():
                if isinstance(rates, list) and None in rates:
                    name = name_for_trip_type(f"{scope}.{key}".lstrip("."), rates.index(None))
                    raise InputError(
                        f"{origin}: '{name}' should be a number, as the other three are."
                    )
        return validated(Plan, fields, origin)

    def _elasticities(self, columns: list[int]) -> tuple[float, ...] | None:
        rows = [row for row in self._table.rows if any(row.cells[at] for at in columns)]
        pairs = [tuple(self._numbers.at(r, at) for at in columns if r.cells[at]) for r in rows]
        for row, pair in zip(rows, pairs, strict=True):
            if not all(-10 <= each <= 0 for each in pair):
                raise InputError(
                    f"{self._table.origin(row)}: an elasticity should be from -10 to 0."
                )
        whole = next((pair for pair in pairs if len(pair) == len(ELASTICITY_COLUMNS)), None)
        if any(pair != whole for pair in pairs):
            outcome = "The first row that has both is read." if whole else "They are not read."
            both = " and ".join(map(repr, ELASTICITY_COLUMNS))
            self._table.warn(f"{both} should both be given, and alike in every row. {outcome}")
        return whole
