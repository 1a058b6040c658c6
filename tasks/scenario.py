"""A study's scenario is solved by any worker, and its answer is then stored here."""

from prefect import task
from prefect.cache_policies import NO_CACHE

from fareplan.stages.results import StageOutput
from fareplan.studies.scenario import Answer, Question, answer, reply_from
from fareplan.tasks.stage import stage


@task(
    name="solve scenario",
    task_run_name="solve {label}",
    cache_policy=NO_CACHE,
    persist_result=False,
)
def solve_scenario(label: str, question: str) -> str:
    """Solve one small instance. It needs no disk, so any worker will do."""
    return reply_from(Question.__module__, lambda: answer(Question.model_validate_json(question)))


@stage(outside_the_key=["solved"])
def scenario(out: StageOutput, question: Question, solved: Answer | None) -> None:
    """Store a scenario's answer, so that no study solves it again. Without one, solve it."""
    out.write("answer.json", solved or answer(question))
