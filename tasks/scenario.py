"""A study's scenario is solved by any worker, and its answer is then stored here."""

from prefect import task
from prefect.cache_policies import NO_CACHE

from fareplan.errors import FareplanError
from fareplan.stages.results import StageOutput
from fareplan.store.fingerprint import code_of
from fareplan.studies.scenario import Question, Reply, answer
from fareplan.tasks.stage import stage


@task(
    name="solve scenario",
    task_run_name="solve {label}",
    cache_policy=NO_CACHE,
    persist_result=False,
)
def solve_scenario(label: str, question: str) -> str:
    """Solve one small instance. It needs no disk, so any worker will do."""
    try:
        reply = Reply(code=solver_code(), answer=answer(Question.model_validate_json(question)))
    except FareplanError as error:
        reply = Reply(code=solver_code(), error=str(error))
    return reply.model_dump_json()


def solver_code() -> dict[str, str]:
    return code_of(answer.__module__)


@stage(outside_the_key=["reply"])
def scenario(out: StageOutput, question: Question, reply: Reply | None) -> None:
    """Store a scenario's answer, so that no study solves it again. Without a reply, solve it."""
    if reply and reply.answer is None:
        raise FareplanError(reply.error)
    out.write("answer.json", (reply and reply.answer) or answer(question))
