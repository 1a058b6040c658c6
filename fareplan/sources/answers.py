"""Open questions as settings: to paste, or written into a settings file that keeps its comments."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from fareplan.errors import InputError
from fareplan.files.atomic import write_text
from fareplan.files.text import as_toml, read_text
from fareplan.sources.questions import Question


def as_settings(questions: Sequence[Question]) -> str:
    document = tomlkit.document()
    _add(document, questions)
    return tomlkit.dumps(document).strip() + "\n"


def write_answers(
    path: Path, questions: Sequence[Question], chosen: Mapping[str, Any], others: Mapping[str, Any]
) -> None:
    """The values `chosen`, by dotted key, replace the file's. All else only adds to it."""
    try:
        document = tomlkit.parse(read_text(path) if path.exists() else "")
    except TOMLKitError:
        raise InputError(f"{path}: is not TOML, so nothing can be added to it.") from None
    _fill(document, others)
    for key, value in chosen.items():
        table, name = _place_of(document, key)
        table[name] = tomlkit.value(as_toml(value))  # on one line, which any table can hold
    _add(document, questions)
    write_text(path, tomlkit.dumps(document))


def _fill(table: Any, values: Mapping[str, Any]) -> None:
    for name, value in values.items():
        if isinstance(value, dict) and isinstance(table.get(name), dict):
            _fill(table[name], value)
        elif value is not None and name not in table:
            table[name] = _without_nulls(value)


def _without_nulls(value: Any) -> Any:
    """TOML has none, and a setting that is left out is unset."""
    if isinstance(value, dict):
        return {name: _without_nulls(each) for name, each in value.items() if each is not None}
    return list(map(_without_nulls, value)) if isinstance(value, list) else value


def _place_of(document: Any, key: str) -> tuple[Any, str]:
    *sections, name = key.split(".")
    table = document
    for section in sections:
        is_inline = isinstance(table, tomlkit.items.InlineTable)
        if section not in table:
            table[section] = tomlkit.inline_table() if is_inline else tomlkit.table()
        table = table[section]
    return table, name


def _add(document: Any, questions: Sequence[Question]) -> None:
    for question in sorted(questions, key=lambda question: question.key.count(".")):
        table, name = _place_of(document, question.key)
        if name in table:
            continue
        takes_comments = not isinstance(table, tomlkit.items.InlineTable) and hasattr(table, "add")
        if question.choices:
            first, *others = question.choices
            alternatives = "".join(f", or {as_toml(other)}" for other in others)
            value, comment = tomlkit.item(first), f"check: a suggestion{alternatives}"
            table[name] = value.comment(comment) if takes_comments else value
        elif takes_comments:
            line = f"{name} = {as_toml(question.example)}  # fill this in"
            if line not in tomlkit.dumps(document):
                table.add(tomlkit.comment(line))
