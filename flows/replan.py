"""The main flow, which `fareplan run` starts and `fareplan serve` schedules."""

from prefect import flow

from fareplan.flows.context import run_context
from fareplan.flows.pipeline import plan
from fareplan.settings.request import Request
from fareplan.tasks.report import Published, report

_AS_THE_SETTINGS_SAY = Request()


@flow(name="fareplan", persist_result=False)
def replan(
    request: Request = _AS_THE_SETTINGS_SAY, workdir: str = "", config: str = ""
) -> Published:
    """Turn trip records into a price table, and publish it in outputs/latest.

    Args:
        request: Every field may be left empty.
        workdir: The folder that holds data/ and outputs/.
        config: The settings file, read afresh for each run. Empty: the defaults.
    """
    with run_context(request, workdir, config, "plan") as run:
        _, made, background = plan(run)
        return report(run, made, background)
