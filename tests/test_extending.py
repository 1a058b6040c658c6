"""The two recipes of docs/development.md, followed on a copy of the package."""

import json
import re
from pathlib import Path

from support.cli import NINE, copy_of_the_package, python
from support.problems import STORED_RUN

GUIDE = (Path(__file__).parents[1] / "docs" / "development.md").read_text(encoding="utf-8")


def code_under(heading):
    section = GUIDE.split(f"## {heading}\n")[1].split("\n## ")[0]
    return re.findall(r"(?s)```python\n(.*?)```", section)


def insert(file, text, before):
    source = file.read_text()
    assert before in source
    file.write_text(source.replace(before, text + before, 1))


WITH_THE_NEW_STAGE = """
show(project.run("--dry-run")["stages"])
show(project.ran())
show(project.run()["stages"])
show(project.run("--dry-run", "--force", "longest")["stages"])
"""


def test_add_a_stage(warm, tmp_path):
    package = copy_of_the_package(tmp_path)
    task, calls = code_under("Add a stage")
    imported, called = (line for line in calls.splitlines() if line and not line.startswith("#"))
    (package / "tasks" / "longest.py").write_text(task)
    insert(package / "flows" / "replan.py", f"{imported}\n", before="from fareplan.tasks.solve")
    insert(package / "flows" / "replan.py", f"    {called}\n", before="    half =")

    dry, first, second, forced = warm.python(WITH_THE_NEW_STAGE, package)
    assert dry["longest"] == forced["longest"] == "would run"
    assert first == ["longest", "report"]
    assert second == dict.fromkeys([*NINE, "longest"], "cached") | {"report": "ran"}


WITH_THE_NEW_PART = """
import json, sys
from pathlib import Path
from fareplan import api
from fareplan.pricing.saved.documents import write_plans
from fareplan.pricing.solving.rules import Limit
from fareplan.report.comparison import comparison_tables
from fareplan.report.prices import price_table
from fareplan.store.runs import read_manifest

run, file = map(Path, sys.argv[1:])
before = read_manifest(run)
first, *others = before.summary.plans
plans = (first.model_copy(update={"cleaning_fee": 2.5}), *others)
after = before.model_copy(update={"summary": before.summary.model_copy(update={"plans": plans})})
write_plans(file, plans, "")
Limit(attribute="cleaning_fee", at_most=3)
try:
    api.evaluate(api.read_instance(run), plans)
except api.InputError as error:
    refusal = str(error)
print(json.dumps({
    "file": [plan.cleaning_fee for plan in api.read_menu(file)],
    "table": price_table(plans).rows[-1],
    "comparison": comparison_tables(before, after)[1].rows,
    "refusal": refusal,
}))
"""


def test_add_a_price_part(tmp_path):
    package = copy_of_the_package(tmp_path)
    (field,) = code_under("Add a price part")
    insert(package / "pricing" / "plans" / "plan.py", f"    {field}\n", before="    @property")
    seen = python(WITH_THE_NEW_PART, STORED_RUN, tmp_path / "plans.csv", cwd=package.parent)
    assert json.loads(seen) == {
        "file": [2.5, None, None],
        "table": ["Cleaning fee", "2.50", "–", "–"],
        "comparison": [["Basic: cleaning fee", "–", "2.50", ""]],
        "refusal": "The paper's model cannot bill 'cleaning_fee'. "
        'Leave that out, or set model.kind = "calibrated".',
    }
