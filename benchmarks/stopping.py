"""How long it takes to stop a long solve, by Ctrl-C and by cancelling it in Prefect."""

import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from measure import Prefect, machine, running_server, table

FAREPLAN = [sys.executable, "-P", "-m", "fareplan"]
INSTANCES = Path(__file__).parent / "instances"
LONG = ["solver.method=milp", "solver.gap=0", "schedule.window=all"]


def seconds_until(done: Callable[[], object]) -> str:
    started = time.perf_counter()
    while not done():
        if time.perf_counter() - started > 120:
            raise TimeoutError
        time.sleep(0.05)
    return f"{time.perf_counter() - started:.1f}"


def ctrl_c(method: str, instance: str, after: float) -> list[object]:
    command = [*FAREPLAN, "solve", INSTANCES / f"{instance}.json", "--method", method, "--gap", "0"]
    process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
    time.sleep(after)
    process.send_signal(signal.SIGINT)
    return [
        f"Ctrl-C, `{method}` on `{instance}`",
        seconds_until(lambda: process.poll() is not None),
    ]


def cancel(api: str) -> list[object]:
    post = Prefect(api).post
    (deployment,) = post("/deployments/filter")
    request = {"request": {"overrides": LONG}}
    run = post(f"/deployments/{deployment['id']}/create_flow_run", parameters=request)["id"]
    logs = {"flow_run_id": {"any_": [run]}}
    seconds_until(lambda: "solve: after" in str(post("/logs/filter", logs=logs)))
    post(f"/flow_runs/{run}/set_state", state={"type": "CANCELLING"})
    ended = {"id": {"any_": [run]}, "state": {"type": {"any_": ["CANCELLED"]}}}
    return [
        "Cancel in Prefect, `milp`",
        seconds_until(lambda: post("/flow_runs/filter", flow_runs=ended)),
    ]


def main() -> None:
    machine()
    rows = [
        ctrl_c("screen", "hard/i8-capacity-50", 3),
        ctrl_c("milp", "i8", 15),
        ctrl_c("relax-and-fix", "i4", 5),
    ]
    with tempfile.TemporaryDirectory() as scratch, running_server(Path(scratch)) as env:
        rows.append(cancel(env["PREFECT_API_URL"]))
    table("Stopping", ["", "Seconds"], rows)


if __name__ == "__main__":
    main()
