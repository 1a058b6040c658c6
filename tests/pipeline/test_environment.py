"""What is around a run: the current folder, Prefect's profile, proxies and a long-lived process."""

import os
import shutil
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from unittest.mock import patch

import pytest
from prefect.context import root_settings_context

from fareplan.server.connection import Server
from fareplan.store.fingerprint import code_of
from support.cli import answer, call, copy_of_the_package, environment, finish, python
from support.tlc_host import tlc_host

ROOT = Path(__file__).parents[2]


def test_the_clone_works_as_it_is_when_it_shadows_the_installed_package(tmp_path):
    for folder in ("fareplan", "flows", "tasks", "sql"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    program = "import fareplan.flows as f, fareplan.tasks as t, fareplan.sql as s\n"
    program += "for package in (f, t, s): print(package.__file__)"
    assert all(
        Path(file).is_relative_to(tmp_path) for file in python(program, cwd=tmp_path).split()
    )


def with_profile(home, api_url):
    (home / ".prefect").mkdir(parents=True)
    text = f'active = "work"\n[profiles.work]\nPREFECT_API_URL = "{api_url}"\n'
    (home / ".prefect" / "profiles.toml").write_text(text)
    return environment(HOME=home, PREFECT_PROFILES_PATH="")


def test_the_active_profile_names_the_server(warm, prefect, tmp_path):
    answer(finish(warm.start(env=with_profile(tmp_path / "home", prefect.url))))
    assert prefect.flow_runs(id={"any_": [warm.manifest()["flow_run_id"]]})


@pytest.mark.parametrize(
    ("settings", "link"),
    [
        ({"PREFECT_API_URL": "http://127.0.0.1:1/api"}, "http://127.0.0.1:1/v2"),
        (
            {"PREFECT_API_URL": "https://api.prefect.cloud/api/accounts/a/workspaces/w"},
            "https://app.prefect.cloud/account/a/workspace/w",
        ),
        (
            {"PREFECT_API_URL": "http://127.0.0.1:1/api", "PREFECT_UI_URL": "http://127.0.0.1:2"},
            "http://127.0.0.1:2",
        ),
    ],
)
def test_links_to_the_ui(settings, link):
    """This only spells a link: nothing is sent."""
    with patch.dict(os.environ, settings), root_settings_context():
        assert Server(settings["PREFECT_API_URL"]).ui_url == link


def test_a_server_without_its_database_is_named(tmp_path):
    class WithoutDatabase(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200 if self.path == "/api/health" else 503)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), WithoutDatabase) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        env = environment(PREFECT_API_URL=f"http://127.0.0.1:{server.server_port}/api")
        done = call("run", "--workdir", tmp_path, env=env)
        server.shutdown()
    assert (done.returncode, "its database is not" in done.stderr) == (1, True)


def test_a_socks_proxy_does_not_disturb_a_run_and_an_unknown_kind_is_named(warm):
    with tlc_host() as host:
        address = host.url.removeprefix("http://")
        assert warm.ran(env=warm.env | {"ALL_PROXY": f"socks://{address}"}) == ["report"]
        refused = warm.call(env=warm.env | {"ALL_PROXY": f"socks4://{address}"})
    assert (refused.returncode, "ALL_PROXY" in refused.stderr, host.requests) == (2, True, [])


# One process, as in a notebook. After each edit it shows the stages that ran.
NOTEBOOK = """
import importlib, fareplan
from fareplan.paper import betas

def edit(name, old, new):
    file = pathlib.Path(fareplan.__file__).parent / name
    file.write_text(file.read_text().replace(old, new))

show(project.recomputed())
edit("sql/trip_types.sql", "-- One row", "-- Just one row")
show(project.recomputed())
edit("paper/betas.py", "0.01 + 0.99 *", "0.5 + 0.5 *")
show(project.recomputed())
importlib.reload(betas)
show(project.recomputed())
"""
AFRESH = """
show(project.recomputed())
show(json.loads(project.results.model.solved["solution.json"].read_text())["profit"])
"""


def test_edits_in_one_process_give_no_stale_hit_and_poison_no_key(warm, first_run, tmp_path):
    package = copy_of_the_package(tmp_path)
    unchanged, sql, helper, reloaded = map(list, warm.python(NOTEBOOK, package))
    assert (unchanged, sql) == ([], ["classify"])
    assert "betas" in helper
    assert "betas" in reloaded
    # A new process runs the edited helper, and must not be given what the old one made.
    fresh, profit = warm.python(AFRESH, package)
    assert "betas" in fresh
    assert profit != pytest.approx(first_run.result["profit"])


def test_the_time_zone_rules_are_in_the_key():
    assert "code tzdata (library)" in code_of("fareplan.tasks.clean")
