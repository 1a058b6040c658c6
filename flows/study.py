"""Studies: the base run, then every scenario, solved in parallel and cached one by one."""

import logging
from collections.abc import Callable, Hashable
from copy import copy
from functools import partial
from typing import NamedTuple, cast

from prefect import flow, task
from prefect.cache_policies import NO_CACHE
from prefect.futures import PrefectFuture

from fareplan.calibrated.answer.market import CalibratedSolution, MarketFigures
from fareplan.errors import FareplanError
from fareplan.flows.cluster import ClusterError, require_same_code
from fareplan.flows.context import flow_context
from fareplan.flows.replan import run_stages
from fareplan.flows.workers import Workers, threads
from fareplan.paper.betas import Betas
from fareplan.paper.parameters import Demand
from fareplan.paper.problem import pricing_problem
from fareplan.pricing.plans.plan import Plan
from fareplan.pricing.solving.solution import Solution, SolverOptions
from fareplan.report.calibrated.findings import CalibratedFindings
from fareplan.report.findings import Finding, Findings
from fareplan.report.paper.findings import PaperFindings
from fareplan.settings.load import changed
from fareplan.settings.request import Request
from fareplan.stages.context import RunContext
from fareplan.stages.results import StageResult
from fareplan.store.fingerprint import code_of
from fareplan.studies.catalogue import studies_left_out, studies_named
from fareplan.studies.scenario import Answer, Question, Reply, reply_from
from fareplan.studies.study import BaseRun, Scenario, Study
from fareplan.tasks.calibrated_scenario import calibrated_scenario
from fareplan.tasks.plumbing.records import CalibratedResults, PaperResults
from fareplan.tasks.report import PublishedRun, report
from fareplan.tasks.scenario import scenario as store_answer
from fareplan.tasks.scenario import solve_scenario
from fareplan.tasks.stage import is_cached

log = logging.getLogger(__name__)


@flow(name="fareplan study", task_runner=threads(), persist_result=False)
def run_study(
    name: str, request: Request, workdir: str, config: str = "", vary: str = ""
) -> PublishedRun:
    """Solve the base case and each scenario of a study, and publish them in one report."""
    with flow_context(request, workdir, config, f"study {name} on") as run, Workers(run) as workers:
        studies_named(name, run.settings, vary)  # a wrong name is refused before any work
        base = run_stages(run, workers)
        assert base.model.solved is not None
        findings = _calibrated_findings if run.settings.is_calibrated else _paper_findings
        return report(run, base, findings(run, workers, base.model.solved, name, vary))


class _Job(NamedTuple):
    """A scenario that is not cached, as its model has it solved."""

    identity: Hashable  # equal for scenarios that need solving only once
    send: Callable[[], PrefectFuture[str]]  # for a `Reply`
    module: str  # whose code the worker must share with this process
    store: Callable[[Answer], object] | None = None  # unless the worker has done so


class _Runner:
    """Sends the scenarios that are not cached to workers, and each of them once."""

    def __init__(
        self,
        run: RunContext,
        workers: Workers,
        answer_or_job: Callable[[str, Scenario], Answer | _Job],
    ) -> None:
        self._run, self._workers, self._answer_or_job = run, workers, answer_or_job
        self._sent: dict[Hashable, PrefectFuture[str]] = {}

    def rows(self, studies: list[Study]) -> list[tuple[Study, list[Finding]]]:
        """Everything is sent before anything is awaited, so that no worker stands idle."""
        started = [(study, [self._start(study, s) for s in study.scenarios]) for study in studies]
        return [(study, [finish() for finish in pending]) for study, pending in started]

    def _start(self, study: Study, scenario: Scenario) -> Callable[[], Finding]:
        """Returns the function that waits for the scenario's finding."""
        try:
            job = self._answer_or_job(study.label_of(scenario), scenario)
        except FareplanError as error:
            return partial(self._without_answer, study, scenario, str(error))
        if isinstance(job, Answer):
            return partial(_found, study, scenario, job, cached=True)
        if not (is_repeated := job.identity in self._sent):
            self._sent[job.identity] = job.send()
        return partial(self._finish, study, scenario, job, is_repeated)

    def _finish(self, study: Study, scenario: Scenario, job: _Job, is_repeated: bool) -> Finding:
        try:
            reply = Reply.model_validate_json(self._workers.result(self._sent[job.identity]))
            require_same_code(code_of(job.module), reply.code)
            if reply.answer and job.store:
                job.store(reply.answer)
        except ClusterError:
            raise
        except Exception as error:  # a lost worker too: one scenario must not lose the rest
            cause = str(error) if isinstance(error, FareplanError) else repr(error)
            return self._failed(study, scenario, cause)
        if reply.answer is None:
            return self._without_answer(study, scenario, reply.error)
        return _found(study, scenario, reply.answer, cached=is_repeated)

    def _without_answer(self, study: Study, scenario: Scenario, cause: str) -> Finding:
        if study.name == "frontier":  # which is meant to run until it is out of reach
            return Finding(scenario, None, cause)
        return self._failed(study, scenario, cause)

    def _failed(self, study: Study, scenario: Scenario, cause: str) -> Finding:
        self._run.warn(f"The scenario '{study.label_of(scenario)}' failed: {cause}")
        return Finding(scenario, None, cause)


def _found(study: Study, scenario: Scenario, answer: Answer, cached: bool) -> Finding:
    status = answer.status.replace("_", " ")
    log.info("%s: %s, %s", study.label_of(scenario), "cached" if cached else "solved", status)
    return Finding(scenario, answer, cached=cached)


def _paper_findings(
    run: RunContext, workers: Workers, solved: StageResult, name: str, vary: str
) -> list[Findings]:
    """A scenario is a small question, which any worker can answer without a disk."""
    base_table = solved.read("solution.json", Solution).plans

    def answer_or_job(label: str, scenario: Scenario) -> Answer | _Job:
        own = run.for_scenario(label, changed(run.settings, scenario.changes))
        question = _question(own, workers, base_table)
        if is_cached(store_answer, own, question, None):
            return store_answer(own, question, None).read("answer.json", Answer)
        text = question.model_dump_json()
        send = partial(workers.submit, solve_scenario, label=label, question=text)
        return _Job(question, send, Question.__module__, partial(store_answer, own, question))

    found = _Runner(run, workers, answer_or_job).rows(studies_named(name, run.settings, vary))
    return [PaperFindings(study, base_table, rows) for study, rows in found]


def _question(run: RunContext, workers: Workers, base_table: tuple[Plan, ...]) -> Question:
    settings, results = run.settings, cast(PaperResults, run_stages(run, workers).model)
    instance = pricing_problem(
        results.estimated.read("demand.json", Demand),
        results.weighted.read("betas.json", Betas),
        *settings.of_the_problem,
    )
    limit = min(settings.study.time_limit, settings.solver.time_limit)
    options = SolverOptions(**dict(settings.solver) | {"best_menus": 1, "time_limit": limit})
    return Question(instance=instance, options=options, base_table=base_table)


def _calibrated_findings(
    run: RunContext, workers: Workers, solved: StageResult, name: str, vary: str
) -> list[Findings]:
    """A scenario needs the members' trips, and so a worker that sees the cache."""
    base = solved.read("solution.json", CalibratedSolution)
    known = _base_run(base.market)

    def answer_or_job(label: str, scenario: Scenario) -> Answer | _Job:
        changes = scenario.calibrated_changes(known)
        own = run.for_scenario(label, changed(run.settings, changes))
        submit = workers.submit_with_the_cache
        send = partial(submit, search_scenario, own, label=label, base_table=base.plans)
        cached = _searched(own, base.plans, is_dry=True)
        return cached or _Job(own.settings.model_dump_json(), send, __name__)

    run.warn(*studies_left_out(name, run.settings, known))
    studies = studies_named(name, run.settings, vary, known)
    found = _Runner(run, workers, answer_or_job).rows(studies)
    return [CalibratedFindings(study, base.plans, rows) for study, rows in found]


def _base_run(market: MarketFigures) -> BaseRun:
    belief, stations = market.learning.membership, market.fleet.stations if market.fleet else ()
    return BaseRun(
        members_share=market.menu.members / market.today.members,
        profit=market.today.profit,
        revenue=market.today.revenue,
        implied_elasticity=belief.used if belief.source == "implied" else None,
        cars=sum(each.cars for each in stations),
        pools=sum(each.cars > 0 for each in stations),
        why_fixed=market.fleet.why_fixed if market.fleet else "",
    )


@task(
    name="search scenario",
    task_run_name="search {label}",
    cache_policy=NO_CACHE,
    persist_result=False,
)
def search_scenario(label: str, run: RunContext, base_table: tuple[Plan, ...]) -> str:
    """Take one scenario through the stages, on a worker that sees the work folder."""
    return reply_from(__name__, lambda: _searched(run, base_table, is_dry=False))


def _searched(run: RunContext, base_table: tuple[Plan, ...], *, is_dry: bool) -> Answer | None:
    """A dry run gives the answer only if it is cached."""
    run = copy(run)
    run.has_server, run.is_dry = False, is_dry
    with Workers(run) as workers:
        results = cast(CalibratedResults, run_stages(run, workers).model)
    stored = calibrated_scenario(run, results.enrolled, results.solved, base_table)
    return None if stored.is_pending else stored.read("answer.json", Answer)
