"""A study's scenario is solved by a worker, which may be far away, and cached here."""

import json
from collections.abc import Callable

from prefect import task
from prefect.cache_policies import NO_CACHE

from fareplan.errors import FareplanError
from fareplan.store.fingerprint import code_of
from fareplan.studies.scenario import Answer, Question, answer
from fareplan.tasks.stage import Work, stage


@task(
    name="solve scenario",
    task_run_name="solve {label}",
    cache_policy=NO_CACHE,
    persist_result=False,
)
def solve_scenario(label: str, question: str) -> dict[str, str]:
    """Solve one small instance. It reads and writes no file, so any worker will do."""
    code = {"code": json.dumps(code_of("fareplan.studies.scenario"))}
    try:
        return code | {"answer": answer(Question.model_validate_json(question)).model_dump_json()}
    except FareplanError as error:
        return code | {"error": str(error)}


@stage()
def scenario(work: Work, question: Question, reply: Callable[[], dict[str, str]]) -> None:
    """Keep a scenario's answer, so that no study solves it again."""
    result = reply()
    if "error" in result:
        raise FareplanError(result["error"])
    work.write("answer.json", Answer.model_validate_json(result["answer"]))
