"""What a stage's result depends on, as a flat table that can be hashed and compared."""

import hashlib
import json
import re
from collections.abc import Iterator, Mapping
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

Fingerprint = dict[str, Any]  # keys start with "setting ", "input " or "code "

# The libraries whose version can change a result, by the name that they are imported under.
LIBRARIES = {
    "duckdb": "duckdb",
    "fastexcel": "fastexcel",
    "jenkspy": "jenkspy",
    "matplotlib": "matplotlib",
    "numpy": "numpy",
    "polars": "polars",
    "pyscipopt": "pyscipopt",
    "sklearn": "scikit-learn",
}
_PLUMBING = "fareplan.tasks.stage"  # it imports every setting, and decides nothing about results
_MOST_REASONS = 4
_IMPORT = re.compile(r"^ *(?:from|import) ([\w.]+)(?: import (\([^)]*|[^#\n]*))?", re.MULTILINE)


@cache
def code_of(module: str) -> Fingerprint:
    """A module, all of fareplan that it imports, the SQL that they name, and their libraries."""
    found: Fingerprint = {}
    waiting, seen = [module], {_PLUMBING}
    while waiting:
        name = waiting.pop()
        if name in seen:
            continue
        seen.add(name)
        if name in _statements():
            found[f"code sql/{name}"] = _hash(files("fareplan.sql").joinpath(name).read_bytes())
        elif name in LIBRARIES:
            found[f"code {LIBRARIES[name]} (library)"] = _version(name)
        elif path := _source_of(name):
            found[f"code {name.removeprefix('fareplan.').replace('.', '/')}.py"] = _hash(
                path.read_bytes()
            )
            waiting += _mentions(path)
    return found


def flattened(prefix: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from flattened(f"{prefix}.{key}" if prefix else key, inner)
    else:
        yield prefix, value


def differences(before: Mapping[str, Any], after: Mapping[str, Any]) -> str:
    """What changed, in words: settings first, then code, then inputs."""
    reasons = []
    for key in sorted({*before, *after}, key=lambda key: ("sci".index(key[0]), key)):
        old, new = before.get(key), after.get(key)
        if old != new:
            values = re.sub(r"\.0\b", "", f" from {json.dumps(old)} to {json.dumps(new)}")
            reasons.append(f"{key} changed{values if key[0] == 's' and len(values) < 80 else ''}")
    more = len(reasons) - _MOST_REASONS
    return "; ".join(reasons[:_MOST_REASONS]) + (f"; and {more} more" if more > 0 else "")


def _hash(source: bytes) -> str:
    return hashlib.sha256(source.replace(b"\r\n", b"\n")).hexdigest()


@cache
def _statements() -> frozenset[str]:
    return frozenset(f.name for f in files("fareplan.sql").iterdir() if f.name.endswith(".sql"))


@cache
def _version(library: str) -> str:
    return version(LIBRARIES[library])


@cache
def _source_of(name: str) -> Path | None:
    """None for a name that is a function, a class or a package."""
    top, *parts = name.split(".")
    if top != "fareplan" or not parts:
        return None
    package = f"fareplan.{parts.pop(0)}" if parts[0] == "tasks" else "fareplan"
    path = Path(str(files(package)), *parts).with_suffix(".py")
    return path if parts and path.is_file() else None


@cache
def _mentions(path: Path) -> list[str]:
    """Patterns, not `ast`: under Python 3.11 that fails now and then when other threads run."""
    source = path.read_text(encoding="utf-8")
    names = [name for name in _statements() if f'"{name}"' in source]
    for module, members in _IMPORT.findall(source):
        if module.startswith("fareplan"):
            names += [module, *(f"{module}.{member}" for member in re.findall(r"\w+", members))]
        else:
            names.append(module.partition(".")[0])
    return names
