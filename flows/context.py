"""What every flow run needs around its stages: settings, a name, logs and cancellation."""

import _thread
import contextvars
import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import UUID
from weakref import WeakSet
from zoneinfo import ZoneInfo

import httpx
from prefect import get_client
from prefect.context import FlowRunContext
from prefect.exceptions import Abort, PrefectException
from prefect.logging.handlers import APILogHandler
from prefect.runtime import flow_run
from prefect.states import Cancelled
from prefect.task_runners import ThreadPoolTaskRunner

from fareplan.errors import FareplanError, InputError
from fareplan.months import months_before
from fareplan.settings.load import changed
from fareplan.settings.request import Request
from fareplan.settings.root import Settings
from fareplan.stages.context import RunContext, new_run
from fareplan.store.database import open_databases
from fareplan.store.workdir import Workdir

_SECONDS_BETWEEN_LOOKS = 1.0
_LOGGED: WeakSet[FareplanError] = WeakSet()


@contextmanager
def flow_context(request: Request, workdir: str, config: str, doing: str) -> Iterator[RunContext]:
    """Inside a flow. `doing` starts the flow run's name."""
    _log_to_the_ui()
    if _is_deployed() and not workdir:
        raise InputError(
            "The deployment's parameter 'workdir' is empty, and a worker's own folder may be "
            "deleted after the run. Set it to a folder that lasts."
        )
    place = Workdir.at(workdir)
    try:
        settings = request.settings(config, place.root)
    except InputError:
        _rename("refused: wrong settings")
        raise
    if _is_deployed() and not (settings.source.months or request.trips):
        # The time at which the run was due, so that a late one still plans the right year.
        due = flow_run.scheduled_start_time.astimezone(ZoneInfo(settings.schedule.timezone))
        settings = changed(
            settings, {"source.months": months_before(due.date(), settings.schedule.window)}
        )
    _rename(f"{doing} {_subject(settings)}")
    with new_run(place, settings) as run, _cancellable(), _no_task_left_behind():
        run.forced_stages, run.is_scheduled = frozenset(request.force), _is_deployed()
        run.is_by_hand = _is_by_hand()
        yield run


@contextmanager
def _no_task_left_behind() -> Iterator[None]:
    """Tasks in other threads must end before the run's scratch folder is cleared."""
    try:
        yield
    except BaseException as ending:
        if not isinstance(ending, Exception):  # after a failure they may finish, and be cached
            open_databases.interrupt()
        context = FlowRunContext.get()
        if context and isinstance(context.task_runner, ThreadPoolTaskRunner):
            context.task_runner.cancel_all()
        raise


def _is_deployed() -> bool:
    """`prefect.runtime.deployment` would open a client and ask the server, each time."""
    context = FlowRunContext.get()
    return bool(context and context.flow_run and context.flow_run.deployment_id)


def _is_by_hand() -> bool:
    """Schedules and automations give each run a key, so that they never create it twice."""
    context = FlowRunContext.get()
    return not (context and context.flow_run and context.flow_run.idempotency_key)


def _rename(name: str) -> None:
    with get_client(sync_client=True) as client:
        client.update_flow_run(UUID(flow_run.id), name=name)


def _subject(settings: Settings) -> str:
    source = settings.source
    if source.trips:
        more = f" and {len(source.trips) - 1} more" if len(source.trips) > 1 else ""
        return " from ".join(filter(None, (source.months, Path(source.trips[0]).name + more)))
    return (
        f"{source.months} from TLC {settings.download.dataset}"
        if source.months
        else f"the synthetic {'sample' if source.sample == 'taxis' else 'operator'}"
    )


def _log_to_the_ui() -> None:
    logger = logging.getLogger("fareplan")
    if not any(isinstance(handler, APILogHandler) for handler in logger.handlers):
        logger.addHandler(handler := APILogHandler())
        handler.addFilter(lambda record: getattr(record, "in_the_ui", True))
        logger.setLevel(logging.INFO)
        for name in ("prefect.flow_runs", "prefect.task_runs"):
            logging.getLogger(name).addFilter(_in_plain_words)
        # Each stage says itself how it ended, and by name.
        logging.getLogger("prefect.task_runs").addFilter(
            lambda record: not record.getMessage().startswith("Finished in state")
        )


def _in_plain_words(record: logging.LogRecord) -> bool:
    """A failure with a known cause is logged once, as its message, without a traceback."""
    error = record.exc_info[1] if record.exc_info else None
    if not isinstance(error, FareplanError):
        return True
    record.msg, record.args, record.exc_info = "%s", (error,), None
    is_new = error not in _LOGGED
    _LOGGED.add(error)
    return is_new


@contextmanager
def _cancellable() -> Iterator[None]:
    """Prefect stops a deployment's run when it is cancelled, but not one from a terminal."""
    if _is_deployed() or threading.current_thread() is not threading.main_thread():
        yield
        return
    run_id, ended, cancelled = UUID(flow_run.id), threading.Event(), threading.Event()

    def watch() -> None:
        with get_client(sync_client=True) as client:
            while not ended.wait(_SECONDS_BETWEEN_LOOKS):
                with suppress(httpx.HTTPError, PrefectException):
                    state = client.read_flow_run(run_id).state
                    if (
                        state
                        and (state.is_cancelling() or state.is_cancelled())
                        and not ended.is_set()
                    ):
                        cancelled.set()
                        _thread.interrupt_main()
                        return

    threading.Thread(target=contextvars.copy_context().run, args=[watch], daemon=True).start()
    try:
        yield
    except KeyboardInterrupt:
        if not cancelled.is_set():
            raise
        with get_client(sync_client=True) as client:
            client.set_flow_run_state(
                run_id, Cancelled(message="Cancelled; nothing was published."), force=True
            )
        raise Abort("The run was cancelled in Prefect. Nothing was published.") from None
    finally:
        ended.set()
