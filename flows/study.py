"""Studies: the base run, then every scenario, solved in parallel and cached one by one."""

import logging
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import cast

from prefect import flow
from prefect.futures import PrefectFuture

from fareplan.calibrated.answer.market import CalibratedSolution
from fareplan.errors import FareplanError
from fareplan.flows.calibrated_study import CalibratedScenarios, failed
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
from fareplan.studies.catalogue import Scenario, Study, studies_left_out, studies_named
from fareplan.studies.scenario import Answer, Question, Reply
from fareplan.tasks.plumbing.records import PaperResults
from fareplan.tasks.report import PublishedRun, report
from fareplan.tasks.scenario import scenario as store_answer
from fareplan.tasks.scenario import solve_scenario, solver_code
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


def _paper_findings(
    run: RunContext, workers: Workers, solved: StageResult, name: str, vary: str
) -> list[Findings]:
    base_menu = solved.read("solution.json", Solution).plans
    studies = studies_named(name, run.settings, vary)
    found = _side_by_side(studies, _Scenarios(run, workers, base_menu).start)
    return [PaperFindings(study, base_menu, findings) for study, findings in found]


def _calibrated_findings(
    run: RunContext, workers: Workers, solved: StageResult, name: str, vary: str
) -> list[Findings]:
    base = solved.read("solution.json", CalibratedSolution)
    run.warn(*studies_left_out(name))
    share = base.market.menu.members / base.market.today.members
    studies = studies_named(name, run.settings, vary, share)
    found = _side_by_side(studies, CalibratedScenarios(run, workers, base).start)
    return [CalibratedFindings(study, base.plans, findings) for study, findings in found]


def _side_by_side(
    studies: Sequence[Study], start: Callable[[Study, Scenario], Callable[[], Finding]]
) -> Iterator[tuple[Study, list[Finding]]]:
    """Everything is sent before anything is awaited, so that no worker stands idle."""
    started = [[start(study, scenario) for scenario in study.scenarios] for study in studies]
    for study, pending in zip(studies, started, strict=True):
        yield study, [finish() for finish in pending]


class _Scenarios:
    """Turns scenarios into pricing problems, sends the new ones to workers, and stores answers."""

    def __init__(self, run: RunContext, workers: Workers, base_menu: tuple[Plan, ...]) -> None:
        self._run, self._workers, self._base_menu = run, workers, base_menu
        self._sent: dict[Question, PrefectFuture[str]] = {}

    def start(self, study: Study, scenario: Scenario) -> Callable[[], Finding]:
        """Returns the function that waits for the scenario's finding."""
        label = f"{study.name}: {scenario.label}"
        try:
            run = self._run.for_scenario(label, changed(self._run.settings, scenario.changes))
            question = self._question(run)
        except FareplanError as error:
            return partial(failed, self._run, label, scenario, error)
        if question not in self._sent and not is_cached(store_answer, run, question, None):
            text = question.model_dump_json()
            self._sent[question] = self._workers.submit(solve_scenario, label=label, question=text)
        return partial(self._finish, run, scenario, question)

    def _question(self, run: RunContext) -> Question:
        settings, results = run.settings, cast(PaperResults, run_stages(run, self._workers).model)
        instance = pricing_problem(
            results.estimated.read("demand.json", Demand),
            results.weighted.read("betas.json", Betas),
            *settings.of_the_problem,
        )
        limit = min(settings.study.time_limit, settings.solver.time_limit)
        options = SolverOptions(**dict(settings.solver) | {"best_menus": 1, "time_limit": limit})
        return Question(instance=instance, options=options, base_menu=self._base_menu)

    def _finish(self, run: RunContext, scenario: Scenario, question: Question) -> Finding:
        reply = None
        try:
            if future := self._sent.get(question):
                reply = Reply.model_validate_json(self._workers.result(future))
                require_same_code(solver_code(), reply.code)
            answer = store_answer(run, question, reply).read("answer.json", Answer)
        except ClusterError:
            raise
        except Exception as error:  # a lost worker too: one scenario must not lose the rest
            return failed(run, run.scenario, scenario, error)
        status = answer.status.replace("_", " ")
        log.info("%s: %s, %s", run.scenario, "solved" if reply else "cached", status)
        return Finding(scenario, answer, cached=reply is None)
