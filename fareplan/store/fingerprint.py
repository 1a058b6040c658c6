"""What a stage's result depends on, as a flat table that can be hashed and compared."""

import hashlib
import json
import logging
import re
import secrets
import sys
import time
from collections.abc import Iterator, Mapping
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

import fareplan
from fareplan.errors import some_of

log = logging.getLogger(__name__)

Fingerprint = dict[str, Any]  # keys start with "setting ", "input " or "code "

# The libraries whose version can change a result, by the name that they are imported under.
LIBRARIES = {
    "duckdb": "duckdb",
    "fastexcel": "fastexcel",
    "h3": "h3",
    "jenkspy": "jenkspy",
    "matplotlib": "matplotlib",
    "numpy": "numpy",
    "polars": "polars",
    "pyproj": "pyproj",
    "pyscipopt": "pyscipopt",
    "scipy": "scipy",
    "shapefile": "pyshp",
    "shapely": "shapely",
    "sklearn": "scikit-learn",
    "tzdata": "tzdata",
}
# These import every setting, and decide nothing about results.
_PLUMBING = ("fareplan.tasks.stage", "fareplan.stages.context")
_MOST_REASONS = 4
_IMPORT = re.compile(r"^ *(?:from|import) ([\w.]+)(?: import (\([^)]*|[^#\n]*))?", re.MULTILINE)
_SQL_FILE = re.compile(r'"(\w+\.sql)"')
# Of each module whose file was edited while this process ran: its spec, and a token for that load.
_edited_modules: dict[str, tuple[object, str]] = {}


def code_of(module: str) -> Fingerprint:
    """A module, all of fareplan that it imports, the SQL that they name, and their libraries.

    The files are read on every call, since a notebook's process outlives edits to them.
    """
    found: Fingerprint = {}
    waiting, seen = [module], set(_PLUMBING)
    while waiting:
        name = waiting.pop()
        if name in seen:
            continue
        seen.add(name)
        if name in LIBRARIES:
            found[f"code {LIBRARIES[name]} (library)"] = _version(name)
        elif (path := _file_of(name)) and name.endswith(".sql"):
            found[f"code sql/{name}"] = _hash(path.read_bytes())
        elif path:
            source = path.read_bytes()
            key = f"code {name.removeprefix('fareplan.').replace('.', '/')}.py"
            found[key] = _hash(source) + _mark_if_edited(name, path)
            waiting += _mentions(source)
    return found


def flattened(prefix: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from flattened(f"{prefix}.{key}" if prefix else key, inner)
    else:
        yield prefix, value


def differences(before: Mapping[str, Any], after: Mapping[str, Any]) -> str:
    """What changed, in words: settings first, then code, then inputs."""
    kinds, reasons = ["setting", "code", "input"], []
    for key in sorted({*before, *after}, key=lambda key: (kinds.index(key.split()[0]), key)):
        old, new = before.get(key), after.get(key)
        if old != new:
            values = re.sub(r"\.0\b", "", f" from {json.dumps(old)} to {json.dumps(new)}")
            is_short_setting = key.startswith("setting") and len(values) < 80
            reasons.append(f"{key} changed{values if is_short_setting else ''}")
    return some_of(reasons, _MOST_REASONS, "; ")


def _mark_if_edited(module: str, path: Path) -> str:
    """Python may still be running an edited file's old code, and nothing tells us whether it is.

    The mark keeps such results from every other process, and from this one after a reload.
    """
    if not fareplan.IMPORTED_AT_NS < path.stat().st_ctime_ns <= time.time_ns():
        return ""
    spec = getattr(sys.modules.get(module), "__spec__", None)
    if module not in _edited_modules:
        log.warning("%s was edited after Python started. Restart it to be sure to use it.", path)
    known_spec, token = _edited_modules.get(module, (None, secrets.token_hex(8)))
    if known_spec is not None and known_spec is not spec:
        token = secrets.token_hex(8)
    _edited_modules[module] = (spec, token)
    return f" edited {token}"


@cache
def _hash(source: bytes) -> str:
    return hashlib.sha256(source.replace(b"\r\n", b"\n")).hexdigest()


@cache
def _version(library: str) -> str:
    return version(LIBRARIES[library])


@cache
def _file_of(name: str) -> Path | None:
    """None for a name that is a function, a class or a package."""
    top, *parts = name.split(".")
    if name.endswith(".sql"):
        path = Path(str(files("fareplan.sql")), name)
    elif top == "fareplan" and parts:
        package = f"fareplan.{parts.pop(0)}" if parts[0] in ("tasks", "flows") else "fareplan"
        path = Path(str(files(package)), *parts).with_suffix(".py")
    else:
        return None
    return path if parts and path.is_file() else None


@cache
def _mentions(source: bytes) -> tuple[str, ...]:
    """Patterns, not `ast`: under Python 3.11 that fails now and then when other threads run."""
    text = source.decode()
    names = _SQL_FILE.findall(text)
    for module, members in _IMPORT.findall(text):
        if module.startswith("fareplan"):
            names += [module, *(f"{module}.{member}" for member in re.findall(r"\w+", members))]
        else:
            names.append(module.partition(".")[0])
    return tuple(names)
