"""Studies: the base run, then every scenario, solved in parallel and cached one by one."""

import json
import logging
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from prefect import flow
from prefect.futures import PrefectFuture

from fareplan.demand.betas import Betas
from fareplan.demand.parameters import Demand
from fareplan.demand.problem import pricing_problem
from fareplan.errors import FareplanError
from fareplan.flows.context import run_context
from fareplan.flows.inputs import Inputs
from fareplan.flows.pipeline import load_trips, model_demand, plan
from fareplan.flows.workers import ClusterError, Workers, require_same_code
from fareplan.pricing.plan import Plan
from fareplan.pricing.solution import Solution, SolverOptions
from fareplan.report.findings import Finding, Findings
from fareplan.settings.load import changed
from fareplan.settings.request import Request
from fareplan.store.fingerprint import code_of
from fareplan.studies.catalogue import Scenario, Study, studies_named
from fareplan.studies.scenario import Answer, Question
from fareplan.tasks.report import Published, report
from fareplan.tasks.scenario import scenario as keep_answer
from fareplan.tasks.scenario import solve_scenario
from fareplan.tasks.stage import Run

log = logging.getLogger(__name__)

Reply = Callable[[], dict[str, str]]


@flow(name="fareplan study", persist_result=False)
def run_study(
    name: str, request: Request, workdir: str, config: str = "", vary: str = ""
) -> Published:
    """Solve the base case and each scenario of a study, and publish them in one report."""
    with run_context(request, workdir, config, f"study {name} on") as run:
        studies = studies_named(name, run.settings, vary)
        inputs, made, background = plan(run)
        base_menu = run.files(made["solve"]).read("solution.json", Solution).plans
        with Workers(run.settings.study) as pool:
            workers = _Workers(
                replace(run, side=True, journal=[], force=frozenset()), inputs, base_menu, pool
            )
            # Everything is sent before anything is awaited, so that no worker stands idle.
            awaited = [[workers.start(study, s) for s in study.scenarios] for study in studies]
            findings = [
                Findings(study, base_menu, [finish() for finish in pending])
                for study, pending in zip(studies, awaited, strict=True)
            ]
        return report(run, made, background, findings)


class _Workers:
    """Poses scenarios and collects their answers. Processes start only if something is to solve."""

    def __init__(
        self, run: Run, inputs: Inputs, base_menu: tuple[Plan, ...], pool: Workers
    ) -> None:
        self._run, self._inputs, self._base_menu = run, inputs, base_menu
        self._pool = pool
        self._replies: dict[Question, Reply] = {}

    def start(self, study: Study, scenario: Scenario) -> Callable[[], Finding]:
        label = f"{study.name}: {scenario.label}"
        try:
            question = self._pose(scenario, f"for {label}")
        except FareplanError as error:
            return partial(self._failed, label, scenario, error)
        if question not in self._replies and not keep_answer.is_cached(
            self._run, question=question
        ):
            sent = question.model_dump_json()
            future = self._pool.submit(solve_scenario, label=label, question=sent)
            self._replies[question] = partial(self._checked_reply, future)
        return partial(self._finish, label, scenario, question)

    def _checked_reply(self, future: PrefectFuture[dict[str, str]]) -> dict[str, str]:
        reply = self._pool.result(future)
        require_same_code(code_of("fareplan.studies.scenario"), json.loads(reply["code"]))
        return reply

    def _pose(self, scenario: Scenario, label: str) -> Question:
        settings = changed(self._run.settings, scenario.changes)
        run = replace(self._run, settings=settings)
        made = model_demand(run, load_trips(run, self._inputs, label)[1], label)
        instance = pricing_problem(
            run.files(made["parameters"]).read("demand.json", Demand),
            run.files(made["betas"]).read("betas.json", Betas),
            settings.menu,
            settings.costs,
            settings.model,
            settings.rules,
            settings.current_plans,
        )
        limit = min(settings.study.time_limit, settings.solver.time_limit)
        options = SolverOptions(**dict(settings.solver) | {"best_menus": 1, "time_limit": limit})
        return Question(instance=instance, options=options, base_menu=self._base_menu)

    def _finish(self, label: str, scenario: Scenario, question: Question) -> Finding:
        here = partial(solve_scenario, label, question.model_dump_json())
        try:
            kept = keep_answer(
                self._run, label, question=question, reply=self._replies.get(question, here)
            )
        except ClusterError:
            raise
        except Exception as error:  # a lost worker too: one scenario must not lose the rest
            return self._failed(label, scenario, error)
        answer, cached = (
            self._run.files(kept).read("answer.json", Answer),
            question not in self._replies,
        )
        log.info(
            "%s: %s, %s", label, "cached" if cached else "solved", answer.status.replace("_", " ")
        )
        return Finding(scenario, answer, cached=cached)

    def _failed(self, label: str, scenario: Scenario, error: Exception) -> Finding:
        cause = str(error) if isinstance(error, FareplanError) else repr(error)
        self._run.warn(f"The scenario '{label}' failed: {cause}")
        return Finding(scenario, None, cause)
