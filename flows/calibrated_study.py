"""A study of the calibrated model. Its scenarios need the members' trips, and so the cache."""

import logging
from collections.abc import Callable
from copy import copy
from functools import partial
from typing import cast

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.futures import PrefectFuture

from fareplan.calibrated.answer.market import CalibratedSolution
from fareplan.errors import FareplanError
from fareplan.flows.cluster import ClusterError, require_same_code
from fareplan.flows.replan import run_stages
from fareplan.flows.workers import Workers
from fareplan.pricing.plans.plan import Plan
from fareplan.report.findings import Finding
from fareplan.settings.load import changed
from fareplan.stages.context import RunContext
from fareplan.store.fingerprint import code_of
from fareplan.studies.calibrated import scenario_changes
from fareplan.studies.catalogue import Scenario, Study
from fareplan.studies.scenario import Answer, Reply
from fareplan.tasks.calibrated_scenario import calibrated_scenario
from fareplan.tasks.plumbing.records import CalibratedResults

log = logging.getLogger(__name__)


@task(
    name="search scenario",
    task_run_name="search {label}",
    cache_policy=NO_CACHE,
    persist_result=False,
)
def search_scenario(label: str, run: RunContext, base_menu: tuple[Plan, ...]) -> str:
    """Take one scenario through the stages, on a worker that sees the work folder."""
    try:
        reply = Reply(code=code_of(__name__), answer=_answer(run, base_menu, is_dry=False))
    except FareplanError as error:
        reply = Reply(code=code_of(__name__), error=str(error))
    return reply.model_dump_json()


def _answer(run: RunContext, base_menu: tuple[Plan, ...], *, is_dry: bool) -> Answer | None:
    """A dry run gives it only if it is cached."""
    run = copy(run)
    run.has_server, run.is_dry = False, is_dry
    with Workers(run) as workers:
        results = cast(CalibratedResults, run_stages(run, workers).model)
    stored = calibrated_scenario(run, results.enrolled, results.solved, base_menu)
    return None if stored.is_pending else stored.read("answer.json", Answer)


def failed(run: RunContext, label: str, scenario: Scenario, error: Exception) -> Finding:
    cause = str(error) if isinstance(error, FareplanError) else repr(error)
    run.warn(f"The scenario '{label}' failed: {cause}")
    return Finding(scenario, None, cause)


class CalibratedScenarios:
    """Sends the scenarios that are not cached to workers, and each of them once."""

    def __init__(self, run: RunContext, workers: Workers, base: CalibratedSolution) -> None:
        self._run, self._workers, self._base = run, workers, base
        self._sent: dict[str, PrefectFuture[str]] = {}

    def start(self, study: Study, scenario: Scenario) -> Callable[[], Finding]:
        """Returns the function that waits for the scenario's finding."""
        label, menu = f"{study.name}: {scenario.label}", self._base.plans
        try:
            changes = scenario_changes(scenario, self._base.market.estimate)
            run = self._run.for_scenario(label, changed(self._run.settings, changes))
            settings = run.settings.model_dump_json()
            if answer := _answer(run, menu, is_dry=True):
                return partial(_found, label, scenario, answer, cached=True)
        except FareplanError as error:
            return partial(self._without_answer, study, scenario, label, error)
        if not (is_repeated := settings in self._sent):
            self._sent[settings] = self._workers.submit_with_the_cache(
                search_scenario, run, label=label, base_menu=menu
            )
        return partial(self._finish, study, scenario, label, self._sent[settings], is_repeated)

    def _finish(
        self, study: Study, scenario: Scenario, label: str, sent: PrefectFuture[str], cached: bool
    ) -> Finding:
        try:
            reply = Reply.model_validate_json(self._workers.result(sent))
            require_same_code(code_of(__name__), reply.code)
        except ClusterError:
            raise
        except Exception as error:  # a lost worker too: one scenario must not lose the rest
            return failed(self._run, label, scenario, error)
        if reply.answer is None:
            return self._without_answer(study, scenario, label, FareplanError(reply.error))
        return _found(label, scenario, reply.answer, cached)

    def _without_answer(
        self, study: Study, scenario: Scenario, label: str, error: FareplanError
    ) -> Finding:
        if study.name == "frontier":  # which is meant to run until it is out of reach
            return Finding(scenario, None, str(error))
        return failed(self._run, label, scenario, error)


def _found(label: str, scenario: Scenario, answer: Answer, cached: bool) -> Finding:
    log.info("%s: %s, %s", label, "cached" if cached else "solved", answer.status)
    return Finding(scenario, answer, cached=cached)
