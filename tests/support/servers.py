"""Prefect servers on loopback, and asking them what they saw."""

import fcntl
import signal
from contextlib import ExitStack, contextmanager

import httpx
from filelock import FileLock

from support.cli import environment, eventually, start

# Half of a server's work on a run goes into the feed of events and the automations, which no test
# on the shared server reads. Others of its services poll all the time for paused runs, late runs
# and work pools. The servers that tests start for themselves keep them all.
_LEAN = {
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_PAUSE_EXPIRATIONS_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_LATE_RUNS_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_FOREMAN_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_CLEANUP_RECONCILER_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "100",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
}


class Prefect:
    def __init__(self, url, **options):
        self.url, self._options = url, options

    def post(self, path, **body):
        for _ in range(20):  # SQLite may be busy
            reply = httpx.post(f"{self.url}{path}", json=body, timeout=60, **self._options)
            if reply.status_code != httpx.codes.SERVICE_UNAVAILABLE:
                break
        return reply.raise_for_status().json()

    def of_flow_run(self, what, flow_run_id):
        if what == "logs":
            return self.post("/logs/filter", logs={"flow_run_id": {"any_": [flow_run_id]}})
        return self.post(f"/{what}/filter", flow_runs={"id": {"any_": [flow_run_id]}})

    def start_run(self, name="yearly", **request):
        """As the UI's Run button does."""
        (deployment,) = self.post("/deployments/filter", deployments={"name": {"any_": [name]}})
        path = f"/deployments/{deployment['id']}/create_flow_run"
        return self.post(path, parameters={"request": request})["id"]

    def final_state(self, flow_run_id):
        ended = {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED", "CANCELLED"]}}
        (run,) = eventually(lambda: self.flow_runs(id={"any_": [flow_run_id]}, state=ended))
        return run["state"]

    def flow_runs(self, **conditions):
        return self.post("/flow_runs/filter", flow_runs=conditions, sort="EXPECTED_START_TIME_ASC")


@contextmanager
def serving(workdir, *arguments, **options):
    """`fareplan serve` on a free port, as (process, Prefect, the line about the next run)."""
    workdir.mkdir(parents=True, exist_ok=True)
    with (workdir / "serve.log").open("w") as log:
        process = start(
            "serve", "--workdir", workdir, "--port", 0, *arguments, stderr=log, **options
        )
    with process:
        try:
            address = process.stdout.readline()
            assert address, (workdir / "serve.log").read_text()
            api = Prefect(address.split()[-1].removesuffix("/v2") + "/api")
            yield process, api, process.stdout.readline()
        finally:
            process.send_signal(signal.SIGTERM)
            process.wait(60)


@contextmanager
def shared_server(workdir):
    """One for all of pytest's workers. Whichever starts it stops it, once nobody uses it."""
    workdir.mkdir(exist_ok=True)
    address = workdir / "address"
    with (workdir / "users.lock").open("a") as users, ExitStack() as at_the_end:
        with FileLock(workdir / "start.lock"):
            fcntl.flock(users, fcntl.LOCK_SH)
            if not address.exists():
                _, api, _ = at_the_end.enter_context(serving(workdir, env=environment(**_LEAN)))
                address.write_text(api.url)
                at_the_end.callback(address.unlink)
                at_the_end.callback(fcntl.flock, users, fcntl.LOCK_EX)
        yield Prefect(address.read_text())
