"""Imports go one way, and the cache sees all the SQL."""

import re
from importlib.resources import files
from pathlib import Path

from fareplan.store.fingerprint import code_of
from support.cli import answer, fareplan
from support.problems import EXPECTED, INSTANCES

ROOT = Path(__file__).parents[1]
# Each may import those before it.
LAYERS = ["errors", "validation", "months", "guard", "files", "pricing", "solvers", "store"]
LAYERS += [
    "settings",
    "sources",
    "demand",
    "analysis",
    "calibrated",
    "either_model",
    "studies",
    "report",
    "explore",
    "stages",
    "pipeline",
    "api",
    "tasks",
    "flows",
    "server",
    "cli",
    "__main__",
]


def modules():
    for path in (
        *ROOT.glob("fareplan/**/*.py"),
        *ROOT.glob("flows/*.py"),
        *ROOT.glob("tasks/*.py"),
    ):
        parts = path.relative_to(ROOT).with_suffix("").parts
        layer = parts[parts[0] == "fareplan"]
        if layer != "__init__":
            yield path, layer, path.read_text(encoding="utf-8")


def test_imports_go_one_way():
    for path, layer, source in modules():
        for imported in re.findall(r"(?:from|import) fareplan(?:\.| import )(\w+)", source):
            assert LAYERS.index(imported) <= LAYERS.index(layer), f"{path} imports {imported}"
        if re.search(r"(?m)^\s*(from|import) prefect", source):
            assert layer in ("tasks", "flows", "server"), f"{path} imports Prefect"


def test_every_statement_is_in_some_stages_fingerprint():
    seen = {
        key for task in ROOT.glob("tasks/*.py") for key in code_of(f"fareplan.tasks.{task.stem}")
    }
    statements = [
        file.name for file in files("fareplan.sql").iterdir() if file.name.endswith(".sql")
    ]
    assert [name for name in statements if f"code sql/{name}" not in seen] == []
    assert "code paper/solvers/solve.py" not in code_of("fareplan.tasks.clean")


def test_solve_works_without_prefect():
    no_prefect = "import sys; sys.modules['prefect'] = None"
    result = answer(fareplan("solve", INSTANCES / "i8.json", "--json", prelude=no_prefect))
    assert (result["status"], round(result["profit"], 2)) == ("optimal", EXPECTED["i8"]["profit"])
    assert "evaluate" in fareplan("--help", prelude=no_prefect).stdout
