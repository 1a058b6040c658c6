"""Open questions as settings: to paste, or written into a settings file that keeps its comments."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from fareplan.errors import InputError
from fareplan.files.atomic import write_text
from fareplan.files.text import read_text
from fareplan.sources.questions import Question


def as_settings(questions: Sequence[Question]) -> str:
    document = tomlkit.document()
    _add(document, questions)
    return tomlkit.dumps(document).strip() + "\n"


def write_answers(path: Path, questions: Sequence[Question], trips: Sequence[Path]) -> None:
    """What the file already says is left as it is."""
    try:
        document = tomlkit.parse(read_text(path) if path.exists() else "")
    except TOMLKitError:
        raise InputError(f"{path}: is not TOML, so nothing can be added to it.") from None
    source = document.setdefault("source", tomlkit.table())
    if trips and "trips" not in source:
        source["trips"] = [_from_folder(trip, path.absolute().parent) for trip in trips]
    _add(document, questions)
    write_text(path, tomlkit.dumps(document))


def _add(document: Any, questions: Sequence[Question]) -> None:
    for question in sorted(questions, key=lambda question: question.key.count(".")):
        *sections, name = question.key.split(".")
        table = document
        for section in sections:
            table = table.setdefault(section, tomlkit.table())
        if name in table:
            continue
        takes_comments = not isinstance(table, tomlkit.items.InlineTable) and hasattr(table, "add")
        if question.choices:
            first, *others = question.choices
            value = tomlkit.item(first)
            alternatives = "".join(
                f", or {json.dumps(other, ensure_ascii=False)}" for other in others
            )
            table[name] = (
                value.comment(f"check: a suggestion{alternatives}") if takes_comments else value
            )
        elif takes_comments:
            line = f"{name} = {json.dumps(question.example, ensure_ascii=False)}  # fill this in"
            if line not in tomlkit.dumps(document):
                table.add(tomlkit.comment(line))


def _from_folder(path: Path, folder: Path) -> str:
    """Relative where it lies inside, so that the two can move together."""
    whole = Path(os.path.abspath(path))  # noqa: PTH100  (`resolve` would follow links)
    return (whole.relative_to(folder) if whole.is_relative_to(folder) else whole).as_posix()
