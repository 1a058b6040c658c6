"""What runs again, and why."""

import json
import os
import time

import duckdb

from support.cli import NINE, answer, call, copy_of_the_package, eventually


def reasons(project):
    return {name: stage["reason"] for name, stage in project.manifest()["stages"].items()}


def test_a_second_run_executes_only_the_report(first_run, warm, prefect):
    assert first_run.result["stages"] == dict.fromkeys(NINE, "ran")
    (warm.trips / "february.csv").rename(warm.trips / "renamed.csv")
    before = warm.latest.resolve()
    with duckdb.connect(before / "warehouse.duckdb") as analyst:  # who must block nothing
        again = warm.run()
        assert analyst.sql("SELECT count(*) FROM trips").fetchall() == [(1500,)]
    assert warm.latest.resolve() != before
    assert again["stages"] == dict.fromkeys(NINE, "cached") | {"report": "ran"}
    assert (warm.latest / "plans.json").read_bytes() == (
        first_run.latest / "plans.json"
    ).read_bytes()

    run_id = warm.manifest()["flow_run_id"]

    def states():
        seen = {t["name"]: t["state_name"] for t in prefect.of_flow_run("task_runs", run_id)}
        return seen if len(seen) == 10 and seen["report"] == "Completed" else None

    assert eventually(states) == dict.fromkeys(["ingest renamed.csv", *NINE[1:-1]], "Cached") | {
        "check data": "Completed",
        "report": "Completed",
    }
    tasks = {task["name"]: task for task in prefect.of_flow_run("task_runs", run_id)}
    upstream = {edge["id"] for edges in tasks["segment"]["task_inputs"].values() for edge in edges}
    assert upstream == {tasks["clean"]["id"], tasks["assign"]["id"]}
    assert {artifact["key"] for artifact in prefect.of_flow_run("artifacts", run_id)} == {
        "price-table",
        "profit-and-gap",
        "cleaning-funnel",
        "segments-elbow-and-dbi",
        "solver-progress",
        "change-from-previous-run",
    }


def test_a_setting_reruns_only_what_reads_it(first_run, warm, prefect):
    dry = warm.run("--dry-run", "--set", "segments.count=2", "--set", "menu.plans=2")["stages"]
    assert [dry[name] for name in NINE[3:8]] == [
        "cached",
        "would run",
        "may run",
        "may run",
        "would run",
    ]

    assert warm.ran("--set", "costs.fuel_per_km=0.1") == ["solve", "report"]
    why = "setting costs.fuel_per_km changed from 0.08 to 0.1"
    assert reasons(warm)["solve"] == why
    run_id = warm.manifest()["flow_run_id"]
    eventually(
        lambda: [line for line in prefect.of_flow_run("logs", run_id) if why in line["message"]]
    )

    difference = answer(call("compare", "previous", "latest", "--workdir", warm.root, "--json"))
    assert difference["changed_settings"]["costs.fuel_per_km"] == [0.08, 0.1]
    assert (
        difference["after"]["profit"] < difference["before"]["profit"] == first_run.result["profit"]
    )

    count = 2 if first_run.result["segments"] != 2 else 3
    assert list(warm.recomputed(f"segments.count={count}")) == NINE[4:-1]


def test_an_unchanged_result_stops_the_rerun(warm):
    assert warm.ran("--force", "ingest", "--set", "cleaning.max_speed_kmh=149") == [
        "ingest",
        "clean",
        "report",
    ]
    assert reasons(warm)["ingest"] == "it was forced"


def test_new_content_under_the_old_name_is_noticed(warm):
    file = warm.trips / "february.csv"
    eventually(lambda: time.time() - file.stat().st_ctime > 2.1)  # so that its hash is remembered
    assert warm.run("--dry-run")["stages"]["ingest"] == "cached"
    before = file.stat()
    file.write_bytes(file.read_bytes().replace(b"Trindade", b"Campanha"))
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))  # the same size and time
    assert list(warm.recomputed())[:2] == ["ingest", "clean"]
    assert "Campanha" in warm.results.trips.classified["classification.json"].read_text()


def test_editing_sql_or_a_helper_reruns_its_stage(warm, tmp_path):
    package = copy_of_the_package(tmp_path)
    for name, comment in (("sql/trip_types.sql", "--"), ("paper/solvers/screen/chains.py", "#")):
        with (package / name).open("a") as file:
            file.write(f"{comment} edited\n")
    assert warm.python("show(project.recomputed())", package) == [
        {
            "classify": "code sql/trip_types.sql changed",
            "solve": "code paper/solvers/screen/chains.py changed",
        }
    ]


def test_a_deleted_or_damaged_artifact_is_rebuilt(first_run, warm):
    cache = warm.root / "data" / "cache"

    def artifact(stage, name):
        (record,) = cache.glob(f"records/{stage}-*.json")
        return cache / "objects" / json.loads(record.read_text())["files"][name]

    artifact("clean", "trips.parquet").unlink()
    demand = artifact("parameters", "demand.json")
    demand.write_text(demand.read_text().replace("1", "2"))
    next(cache.glob("records/betas-*.json")).write_text("{")
    next(cache.glob("prefect/assign-*")).write_text("\0")
    assert warm.ran() == ["clean", "parameters", "betas", "report"]
    assert reasons(warm)["clean"] == "its stored result is missing or damaged"
    assert (warm.latest / "plans.json").read_bytes() == (
        first_run.latest / "plans.json"
    ).read_bytes()


def test_pruning_keeps_what_is_in_use_and_never_touches_outputs(warm):
    def cache(*arguments):
        return answer(call("cache", "--workdir", warm.root, "--json", *arguments))

    outputs = sorted((warm.root / "outputs").rglob("*"))
    (record,) = warm.root.glob("data/cache/records/solve-*.json")
    os.utime(record, (0, 0))
    pruned = cache("--prune")
    assert pruned["bytes_freed"] > 0
    assert set(pruned["results"]) == {*NINE[:7], "chart", "spread", "warehouse"}
    assert cache("--prune", "--days", 0)["results"] == {}
    assert not list(warm.root.glob("data/cache/objects/*"))
    assert sorted((warm.root / "outputs").rglob("*")) == outputs
