"""Running a flow from a terminal, and seeing its last states and logs safely to the server."""

import ssl
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from uuid import UUID

import httpx
from prefect import get_client
from prefect.client.schemas.filters import (
    FlowRunFilter,
    FlowRunFilterId,
    TaskRunFilter,
    TaskRunFilterName,
)
from prefect.events.worker import EventsWorker
from prefect.exceptions import Abort, PrefectHTTPStatusError
from prefect.logging.handlers import APILogWorker

from fareplan.errors import FareplanError
from fareplan.server.connection import Server
from fareplan.tasks.report import PublishedRun

_LONGEST_WAIT_SECONDS = 10
_REPORT = TaskRunFilter(name=TaskRunFilterName(any_=["report"]))  # the last task of every flow
_HINTS = {
    401: "Set PREFECT_API_AUTH_STRING to its user:password, or PREFECT_API_KEY for Prefect Cloud.",
    403: "It, or a proxy before it, does not allow this user or this host name.",
    404: "Check PREFECT_API_URL, which for a server of your own ends in /api.",
}


def launch(server: Server, start: Callable[[], PublishedRun]) -> PublishedRun:
    published = None
    try:
        with refusals_explained(server):
            published = start()
    except Abort as cancellation:
        raise FareplanError(str(cancellation)) from None
    except httpx.TransportError as error:
        raise FareplanError(
            f"The Prefect server at {server.api_url} stopped answering: {error}"
        ) from None
    finally:
        EventsWorker.drain_all()
        APILogWorker.drain_all()
        if server.temporary:
            _wait_until_recorded(published.record.flow_run_id if published else None)
    return published


@contextmanager
def refusals_explained(server: Server) -> Iterator[None]:
    try:
        yield
    except PrefectHTTPStatusError as error:
        status, url = error.response.status_code, server.api_url
        hint = _HINTS.get(status, "Its log has the cause, such as a full disk or a lost database.")
        raise FareplanError(f"The Prefect server at {url} answered {status}. {hint}") from None


def _wait_until_recorded(flow_run_id: str | None) -> None:
    """The server stores task states a moment after they arrive, and would lose the last ones."""
    if flow_run_id is None:
        time.sleep(0.5)
        return
    deadline = time.monotonic() + _LONGEST_WAIT_SECONDS
    this_run = FlowRunFilter(id=FlowRunFilterId(any_=[UUID(flow_run_id)]))
    # A temporary server has no TLS, and loading the certificates would take longer than the wait.
    no_certificates = {"verify": ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)}
    with suppress(httpx.HTTPError), get_client(no_certificates, sync_client=True) as client:
        while time.monotonic() < deadline:
            reports = client.read_task_runs(flow_run_filter=this_run, task_run_filter=_REPORT)
            if any(task.state and task.state.is_final() for task in reports):
                return
            time.sleep(0.05)
