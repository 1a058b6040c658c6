"""The page's buttons that change its plans, its parts or its table. Each makes a new address."""

from fareplan.errors import InputError
from fareplan.explore.form import Form, cell_name
from fareplan.explore.sheet import ENTRIES, MOST_PLANS, Column, Pairs, Sheet
from fareplan.explore.simulator import Simulator
from fareplan.pricing.plans.named_prices import plain_name

_OF_THE_TABLE = ("base", "copy", "drop", "part", "lock")


def after(action: str, on: str, form: Form, simulator: Simulator) -> tuple[Pairs, str]:
    """The new address, and the name of the field to go to. `on` is a table, or NUMBER[:PART]."""
    if action == "show":
        return _showing(on, form, simulator), ""
    number, _, part = on.partition(":")
    column = next((c for c in form.columns if str(c.number) == number), form.columns[0])
    if action in ("add", "copy"):
        return _with_a_copy(column, form, is_a_copy=action == "copy")
    if action == "drop":
        if len(form.columns) == 1:
            raise InputError("A table needs at least one plan.")
        rest = [pair for pair in form.pairs if not _is_of(column, *pair)]
        neighbour = next(each for each in form.columns if each is not column)
        return [*rest, ("drop", str(column.number))], cell_name(neighbour, "name")
    if action == "remove":
        rest = [pair for pair in form.pairs if pair != ("part", on)]
        return rest, cell_name(column, "name")
    if action != "part":
        return form.pairs, ""
    if part not in ENTRIES:  # its row is there already, and a typed cell keeps it in sight
        name = cell_name(column, part)
        return [(name, ""), *form.pairs], name
    pairs = [*form.pairs, ("part", on)]
    sheet = Sheet(simulator, pairs)
    new = next(each for each in sheet.columns if each.number == column.number)
    rows = (
        row for row in sheet.rows if part in (row.name, *row.within) and sheet.has_cell(new, row)
    )
    return pairs, next((cell_name(column, row.name) for row in rows), "")


def _is_of(column: Column, key: str, value: str) -> bool:
    return (value if key == "lock" else key).startswith(f"{column.number}.")


def _with_a_copy(column: Column, form: Form, is_a_copy: bool) -> tuple[Pairs, str]:
    """A plan that is added starts as a copy too, since it needs prices of some kind."""
    if len(form.columns) == MOST_PLANS:
        raise InputError(f"The page holds at most {MOST_PLANS} plans.")
    new, taken = form.sheet.next_number, {plain_name(form.name(each)) for each in form.columns}
    stem = f"{form.name(column)} copy" if is_a_copy else "New plan"
    names = (stem if n == 1 else f"{stem} {n}" for n in range(1, MOST_PLANS + 2))
    own = {
        key.partition(".")[2]: text
        for key, text in form.pairs
        if key.startswith(f"{column.number}.")
    }
    own["name"] = next(name for name in names if plain_name(name) not in taken)
    return [
        *form.pairs,
        ("copy", f"{new}:{column.source}"),
        *(("part", f"{new}:{entry}") for entry in column.added),
        *((f"{new}.{key}", text) for key, text in own.items()),
    ], f"{new}.name"


def _showing(table: str, form: Form, simulator: Simulator) -> Pairs:
    """The sliders and the trip stay. So does a locked price, if that table has its plan."""
    pairs = [(k, x) for k, x in form.pairs if k not in _OF_THE_TABLE and "." not in k]
    pairs += [("base", table)] * (table != "proposed")
    by_name = {column.plan.name: column for column in Sheet(simulator, pairs).columns}
    for column in form.columns:
        there = by_name.get(column.plan.name) if column.number == column.source else None
        for row in form.rows:
            if there and cell_name(column, row.name) in form.locks:
                name = cell_name(there, row.name)
                pairs += [(name, form.text(column, row)), ("lock", name)]
    return pairs
