"""A trial's file: the ids of those who had the other prices, and perhaps of those who did not."""

import re

from fareplan.errors import InputError, some_of
from fareplan.files.tables import column_key
from fareplan.files.typed_tables import TypedTable
from fareplan.sources.columns.content import NO, YES

_GROUP = "(group|arm|cohort|condition|variant|bucket|cell|assignment|gruppe|grupo|groupe)"
_TRIAL = (
    "(trial|treated|treatment|treat|test|experiment|experimental|intervention|exposed|pilot"
    "|versuchs?|tratamiento|tratamento|prueba|essai|traitement)"
)
_CONTROL = (
    "(control|controls|ctrl|holdout|untreated|baseline|kontroll?e?|controle|controllo|temoin)"
)
_SAYS_TRIAL, _SAYS_CONTROL = (
    re.compile(f"(is)?(in)?(the)?{_GROUP}?(de)?{words}{_GROUP}?(flag)?")
    for words in (_TRIAL, _CONTROL)
)
_SAYS_GROUP = re.compile(f"(is)?(in)?(the)?(ab|abtest|ab{_GROUP}|(price|study)?{_GROUP}(id|name)?)")
# These letters also stand for test, south, other and female.
_YES, _NO = ({*words} - {"t", "s", "o", "f"} for words in (YES, NO))


def in_the_trial(table: TypedTable, id_at: int, plan_at: int | None) -> list[str]:
    """The ids. A column that tells the arms apart is read if its meaning is plain, or refused."""
    ids, others = table.column(id_at), table.besides([id_at])
    if any(_SAYS_CONTROL.fullmatch(column_key(text)) for text in (table.titles[id_at], *ids)):
        raise _unclear(table, "its column of ids names a control group")
    arms = {at: arm for at in others if at != plan_at and (arm := _arms(table, at)) is not None}
    table.pass_over(
        [at for at in others if at not in arms], "" if arms else "Every id counts as in the trial."
    )
    if not arms:
        for title in (t for at, t in enumerate(table.titles) if at not in (id_at, *others)):
            if any(says.fullmatch(column_key(title)) for says in (_SAYS_TRIAL, _SAYS_GROUP)):
                table.warn(f"The column {title!r} is empty, so every id counts as in the trial.")
        return ids
    (first, is_in), *rest = arms.items()
    for at in (at for at, arm in rest if arm != is_in):
        raise _unclear(table, f"the columns {table.label(first)} and {table.label(at)} disagree")
    trial = [who for who, is_one in zip(ids, is_in, strict=True) if is_one]
    if both := {who for who, is_one in zip(ids, is_in, strict=True) if not is_one} & set(trial):
        raise _unclear(
            table, f"ids that the column {table.label(first)} has in both arms: {len(both):,}"
        )
    if not trial:
        raise _unclear(table, f"the column {table.label(first)} puts nobody in the trial")
    return trial


def _arms(table: TypedTable, at: int) -> list[bool] | None:
    """Whether each row is in the trial. None if the column is about something else."""
    title = column_key(table.titles[at])
    cells = [re.sub(r"^([01])([.,]0+)?(E\+0+)?$", r"\1", cell) for cell in table.column(at)]
    cells = [column_key(cell) or cell for cell in cells]
    values = set(cells)
    trial, control = ({*filter(says.fullmatch, values)} for says in (_SAYS_TRIAL, _SAYS_CONTROL))
    rest, is_a_flag = values - trial - control, values <= _YES | _NO | {""}
    flags_trial, flags_control = _SAYS_TRIAL.fullmatch(title), _SAYS_CONTROL.fullmatch(title)
    is_titled = flags_trial or flags_control or _SAYS_GROUP.fullmatch(title)
    if control and (not rest or (not trial and len(rest) == 1 and "" not in rest)):
        return [cell not in control for cell in cells]
    if trial and not control and (not rest or (is_titled and rest <= _NO | {""})):
        return [cell in trial for cell in cells]
    # Under "group", 1 and 0 may as well number two groups.
    is_plain = flags_trial or flags_control or (is_titled and values.isdisjoint("01"))
    if is_a_flag and is_plain and not ("" in values and values & _NO):
        return [(cell in _YES) != bool(flags_control) for cell in cells]
    if len(values) == 1 and not (is_titled and values <= _NO):
        return None
    if is_titled or control or (is_a_flag and values & _NO) or values in ({"a", "b"}, {"t", "c"}):
        shown = some_of([repr(cell) for cell in sorted(set(table.column(at)))], 4)
        raise _unclear(table, f"the column {table.label(at)} has {shown}")
    return None


def _unclear(table: TypedTable, finding: str) -> InputError:
    return InputError(
        f"{table.source} does not say plainly who had the other prices: {finding}. Write trial or "
        "control for each id, in a column 'group', or list only the ids of the trial."
    )
