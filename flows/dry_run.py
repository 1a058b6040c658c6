"""The pipeline without a server, in which each stage only notes whether it would run."""

from collections.abc import Collection

from fareplan.flows.replan import run_stages
from fareplan.flows.workers import Workers
from fareplan.settings.root import Settings
from fareplan.stages.context import new_run
from fareplan.stages.journal import StageCall
from fareplan.store.workdir import Workdir


def dry_run(workdir: Workdir, settings: Settings, force: Collection[str]) -> list[StageCall]:
    with new_run(workdir, settings) as run, Workers(run) as workers:
        run.is_dry, run.has_server, run.forced_stages = True, False, frozenset(force)
        run_stages(run, workers)
        run.journal.note("report", "", seconds=0, reason="it always runs")
        return run.journal.calls()
