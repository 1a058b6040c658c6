"""Imports go one way, and the cache sees all the SQL."""

import ast
import re
import tomllib
from graphlib import TopologicalSorter
from importlib.resources import files
from pathlib import Path

import pytest

from fareplan.store.fingerprint import code_of
from support.cli import answer, fareplan
from support.problems import EXPECTED, INSTANCES

ROOT = Path(__file__).parents[1]
# Each may import those on the lines before it, but not its neighbours on the same line.
ORDER = """
    errors
    validation months guard cores
    files
    pricing
    store
    settings
    sources
    samples trips
    paper calibrated
    studies
    report
    models
    explore stages
    pipeline
    api
    tasks
    flows
    server
    cli
    __main__
"""
RANK = {layer: rank for rank, line in enumerate(ORDER.splitlines()) for layer in line.split()}
# Within these two, each folder may import those before it.
FOLDERS = {
    "pricing": "plans billing solving saved",
    "calibrated": "log fleet audit model learning fit rules search answer advice",
}
ASKS_WHICH_MODEL = re.compile(
    r"\.is_calibrated|[=!]= \"(calibrated|paper)\"|(model|instance|problem)\.kind\]"
    r"|isinstance\([\w.]+, (api\.)?(Calibrated|Paper)?(Instance|Record|Results|Simulator)\b"
)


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
            assert imported == layer or RANK[imported] < RANK[layer], f"{path} imports {imported}"
        if re.search(r"(?m)^\s*(from|import) prefect", source):
            assert layer in ("tasks", "flows", "server"), f"{path} imports Prefect"


def imports_in(source):
    """Wherever they stand: in a function or under `TYPE_CHECKING` too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "a relative import would hide a circle"
            yield node.module
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_no_module_is_in_an_import_circle():
    graph = {}
    for path, _, source in modules():
        name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        graph[f"fareplan.{name.removeprefix('fareplan.')}"] = set(imports_in(source))
    assert "fareplan.report.calibrated.market" in graph["fareplan.models"]  # inside a function
    assert "fareplan.tasks.report" in graph["fareplan.cli.results"] & graph.keys()  # for a type
    TopologicalSorter(graph).prepare()  # its CycleError names the circle


@pytest.mark.parametrize("package", FOLDERS)
def test_folders_follow_the_data(package):
    order, root = FOLDERS[package].split(), ROOT / "fareplan" / package
    assert [path.name for path in root.glob("*.py")] == ["__init__.py"]
    for path in root.glob("*/**/*.py"):
        own = order.index(path.relative_to(root).parts[0])
        for imported in re.findall(rf"fareplan\.{package}\.(\w+)", path.read_text("utf-8")):
            assert order.index(imported) <= own, f"{path} imports {imported}"


def test_neither_model_reaches_the_other_even_through_its_report():
    for one, other in (("paper", "calibrated"), ("calibrated", "paper")):
        own = [*ROOT.glob(f"fareplan/{one}/**/*.py"), *ROOT.glob(f"fareplan/report/{one}/*.py")]
        assert own
        for path in own:
            assert not re.search(rf"fareplan\.(report\.)?{other}\b", path.read_text("utf-8")), path
    assert not [key for key in code_of("fareplan.tasks.search") if key.startswith("code paper/")]
    assert not [key for key in code_of("fareplan.tasks.solve") if "code calibrated/" in key]


def test_few_places_ask_which_model_it_is():
    asking = [
        path.relative_to(ROOT).as_posix()
        for path, _, source in modules()
        for _ in ASKS_WHICH_MODEL.findall(re.sub(r"def is_calibrated.*\n.*", "", source))
    ]
    assert sorted(asking) == [
        "fareplan/explore/app.py",
        "fareplan/models.py",
        "fareplan/settings/models.py",
        "fareplan/studies/catalogue.py",
        "flows/replan.py",
        "flows/study.py",
    ]


def test_every_folder_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = {path.parent.relative_to(ROOT).parts for path, _, _ in modules()}
    packages = {".".join(("fareplan", *parts[parts[0] == "fareplan" :])) for parts in folders}
    assert packages <= set(listed)


def test_every_statement_is_in_some_stages_fingerprint():
    seen = {
        key for task in ROOT.glob("tasks/*.py") for key in code_of(f"fareplan.tasks.{task.stem}")
    }
    statements = [
        file.name for file in files("fareplan.sql").iterdir() if file.name.endswith(".sql")
    ]
    assert [name for name in statements if f"code sql/{name}" not in seen] == []
    assert "code paper/solvers/solve.py" in code_of("fareplan.tasks.solve")
    assert "code paper/solvers/solve.py" not in code_of("fareplan.tasks.clean")


def test_solve_works_without_prefect():
    no_prefect = "import sys; sys.modules['prefect'] = None"
    result = answer(fareplan("solve", INSTANCES / "i8.json", "--json", prelude=no_prefect))
    assert (result["status"], round(result["profit"], 2)) == ("optimal", EXPECTED["i8"]["profit"])
    assert "evaluate" in fareplan("--help", prelude=no_prefect).stdout
