"""The recipes of docs/development.md, followed on a copy of the package."""

import json
import re
from pathlib import Path
from textwrap import indent

import pytest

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


WITH_THE_NEW_RULE = """
import json, sys
from fareplan import api
from fareplan.calibrated.advice.advice import advise
from fareplan.pricing.solving.rules import Rules, rule_behind
from fareplan.settings.load import load_settings

stored = api.read_instance(sys.argv[1])
free = api.solve(stored.with_terms(rules=Rules()))
floor = round(1.03 * free.market.menu.revenue)
instance = stored.with_terms(rules=Rules(min_revenue=floor))
best = api.solve(instance)
(fault,) = api.evaluate(instance, free.plans).departures
cost = advise(instance, best.plans, instance.react(best.plans), 60).rule_costs[1]
try:
    load_settings(None, ["rules.min_revenue=1"])
except api.InputError as error:
    refusal = str(error)
words = cost.rule, fault, rule_behind(fault), refusal
print(json.dumps({
    "revenue": best.market.menu.revenue / floor,
    "without": cost.profit_without / free.profit,
    "costs": best.profit < free.profit,
    "words": [text.replace(f"{floor:,}", "N") for text in words],
}))
"""


def test_add_a_rule(tmp_path):
    package = copy_of_the_package(tmp_path)
    field, condition = (indent(code, "    ") for code in code_under("Add a rule"))
    insert(package / "pricing" / "solving" / "rules.py", field, before="    keep: ")
    insert(package / "calibrated" / "rules" / "conditions.py", condition, before="    if share :=")
    run = STORED_RUN.parents[1] / "version-1-calibrated" / "run"
    seen = json.loads(python(WITH_THE_NEW_RULE, run, cwd=package.parent))
    assert (1 <= seen["revenue"] < 1.002, seen["costs"]) == (True, True)
    assert seen["without"] == pytest.approx(1, abs=0.002)
    rule, fault, about, refusal = seen["words"]
    assert (rule, about) == ("revenue is at least N a month (rules.min_revenue)", "revenue")
    assert fault.endswith("and 'rules.min_revenue' asks for N")
    assert refusal.startswith("The paper's model has no 'rules.min_revenue'.")
