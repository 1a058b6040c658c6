"""Prefect's settings, from every place that Prefect reads them in."""

import os
import socket
import sqlite3
from contextlib import closing
from unittest.mock import patch

import httpx
import pytest

from fareplan.errors import FareplanError, InputError
from fareplan.server import connection, database
from fareplan.server.faults import failed_start, without_passwords
from fareplan.server.user_settings import PASSWORD, user_settings
from fareplan.store.workdir import Workdir
from support.cli import environment, fareplan, python
from support.servers import Prefect, serving

URL, OLD_URL = (f"PREFECT_{group}_DATABASE_CONNECTION_URL" for group in ("SERVER", "API"))
POSTGRES = "postgresql+asyncpg://plan:s3cret@127.0.0.1:5/pricing"
PARTS = '[server.database]\ndriver = "postgresql+asyncpg"\nhost = "127.0.0.1"\nport = 5\n'
THEIRS = "http://127.0.0.1:1/api"  # only ever compared


@pytest.fixture
def here(tmp_path, monkeypatch):
    """The current folder, with a profile of its own."""
    monkeypatch.chdir(tmp_path)
    env = environment(PREFECT_PROFILES_PATH=tmp_path / "profiles.toml")
    with patch.dict(os.environ, env, clear=True):
        yield tmp_path


def profile(folder, **settings):
    lines = "".join(f'{name} = "{value}"\n' for name, value in settings.items())
    (folder / "profiles.toml").write_text(f'active = "work"\n[profiles.work]\n{lines}')


def test_each_place_wins_over_those_after_it(here):
    profile(here, **{PASSWORD: "a:profile"})
    assert user_settings().values[PASSWORD] == "a:profile"
    for file, text in {
        "pyproject.toml": '[tool.prefect.server.api]\nauth_string = "a:pyproject.toml"',
        "prefect.toml": 'server.api.auth_string = "a:prefect.toml"',
        ".env": f"{PASSWORD}=a:.env",
    }.items():
        (here / file).write_text(text)
        assert user_settings().values[PASSWORD] == f"a:{file}"
    os.environ[PASSWORD] = "a:environment"
    assert user_settings().values[PASSWORD] == "a:environment"


def test_a_database_is_put_together_from_parts_in_several_places(here):
    assert user_settings().database_url is None
    (here / "prefect.toml").write_text(PARTS)
    (here / ".env").write_text("PREFECT_API_DATABASE_PASSWORD=s3cret")
    profile(here, PREFECT_SERVER_DATABASE_USER="plan", PREFECT_API_DATABASE_NAME="pricing")
    assert user_settings().database_url == POSTGRES
    os.environ[OLD_URL] = "postgresql+asyncpg://b:${PREFECT_API_DATABASE_PASSWORD}@localhost/other"
    assert user_settings().database_url == "postgresql+asyncpg://b:s3cret@localhost/other"


def test_they_are_read_without_starting_prefect_and_cannot_turn_analytics_on(here):
    (here / "prefect.toml").write_text("server.analytics_enabled = true\napi.request_timeout = 7")
    program = """
import os, sys
from fareplan.server.user_settings import user_settings
user_settings().hand_on(None)
print([name for name in sys.modules if name.startswith("prefect")])
print(os.environ["PREFECT_API_REQUEST_TIMEOUT"], os.environ["PREFECT_SERVER_ANALYTICS_ENABLED"])
"""
    assert python(program, env=dict(os.environ)).lower().split() == ["[]", "7.0", "false"]


@pytest.mark.parametrize(
    ("file", "text", "words"),
    [
        ("prefect.toml", f'{PARTS}password = "s3cret"', "Missing .* settings: user, name"),
        (".env", "PREFECT_SERVER_DATABASE_PORT=s3cret", "'port' of ServerDatabase.*integer"),
        ("prefect.toml", "[server", "prefect.toml"),
        ("profiles.toml", 'active = "s3cret', "profiles.toml.*not valid TOML"),
    ],
)
@pytest.mark.filterwarnings("ignore:Failed to load profiles")
def test_a_wrong_setting_is_named_without_its_value(here, file, text, words):
    (here / file).write_text(text)
    with pytest.raises(InputError, match=words) as refusal:
        user_settings()
    assert "s3cret" not in str(refusal.value)


def test_what_prefect_would_pass_over_is_said(here, caplog):
    os.environ.update(PREFECT_PROFILE="wrok", PREFECT_SERVER_DATABASE_NAME="pricing")
    assert user_settings().database_url is None
    assert "'wrok', but Prefect has no such profile" in caplog.text
    assert "Without PREFECT_SERVER_DATABASE_DRIVER" in caplog.text


@pytest.mark.parametrize(
    ("used", "key"), [(THEIRS, "k"), ("http://localhost:1/api/", "k"), ("http://127.0.0.1:2", None)]
)
def test_a_profiles_key_goes_only_to_its_server_and_its_password_guards_any(here, used, key):
    profile(here, PREFECT_API_URL=THEIRS, PREFECT_API_KEY="k", **{PASSWORD: "a:b"})
    user_settings().hand_on(used)
    found = user_settings().values  # as a child would
    assert (found.get("PREFECT_API_KEY"), found[PASSWORD]) == (key, "a:b")


def test_a_served_folder_keeps_its_server_and_database_from_another_servers_files(here):
    workdir = Workdir.at(here)
    (here / ".env").write_text(f"PREFECT_API_URL={THEIRS}\n{URL}={POSTGRES}")

    def chosen():
        user = user_settings()
        return connection._named_server(workdir, user), connection._database_of(workdir, user)

    assert chosen() == (THEIRS, POSTGRES)
    workdir.prefect.mkdir(parents=True)
    (workdir.prefect / "prefect.db").touch()
    (workdir.prefect / "api-url").write_text("http://127.0.0.1:2/api")
    assert chosen() == (None, None)
    os.environ[OLD_URL] = POSTGRES
    assert chosen() == (None, POSTGRES)


def test_a_relative_database_is_the_current_folders_unless_the_work_folder_has_it(here):
    (folder := here / "work").mkdir()
    named = "sqlite+aiosqlite:///own.db"
    assert database.url_for_the_server(named, folder) == f"sqlite+aiosqlite:///{here}/own.db"
    (folder / "own.db").touch()
    assert database.url_for_the_server(named, folder) == named


@pytest.mark.server
def test_serve_takes_its_password_and_database_from_the_files(here):
    profile(here, **{PASSWORD: "ops:s3cret"})
    (here / "prefect.toml").write_text('server.database.driver = "sqlite+aiosqlite"')
    (here / ".env").write_text("PREFECT_API_DATABASE_NAME=named.db")
    if database.restore_empty():  # spares the migrations
        database.DATABASE.rename("named.db")
    with serving(here / "work", env=dict(os.environ)) as (_, api, next_run):
        assert httpx.post(f"{api.url}/deployments/filter").status_code == 401
        (run,) = Prefect(api.url, auth=("ops", "s3cret")).flow_runs()
        assert run["expected_start_time"][:10] in next_run
        with connection.server_for_a_run(Workdir.at(here / "work")) as server:
            assert server.api_url == api.url
            assert os.environ["PREFECT_API_AUTH_STRING"] == "ops:s3cret"
    with closing(sqlite3.connect("named.db")) as named:
        assert named.execute("SELECT name FROM deployment").fetchall() == [("yearly",)]
    assert not (here / "work/data/prefect/prefect.db").exists()


@pytest.mark.server
def test_a_database_that_is_down_is_named_without_its_password(here):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        url = POSTGRES.replace(":5/", f":{deaf.getsockname()[1]}/")
        profile(here, **{OLD_URL: url})
        done = fareplan("serve", "--port", 0, env=dict(os.environ))
    assert done.returncode == 1
    assert f"{url.replace('s3cret', '***')}, cannot be used" in done.stderr
    assert "check its host and port" in done.stderr
    assert "s3cret" not in done.stderr + (here / "data/prefect/server.log").read_text()


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://a:s3cret@localhost/b",
        "postgresql+asyncpg://a:s3cret/b",
        "postgresql+asyncpg://a:p@s3cret@b/c",
    ],
)
def test_a_url_that_cannot_be_right_is_not_shown(here, url):
    os.environ[URL] = url
    with pytest.raises(InputError, match=r"such as postgresql\+asyncpg") as refusal:
        database.require_reachable()
    assert "s3cret" not in str(refusal.value)


def test_passwords_are_left_out_wherever_they_stand():
    assert (
        without_passwords("x://a:p/w@d@h/n?password=two&ssl=1")
        == "x://a:***@h/n?password=***&ssl=1"
    )
    assert without_passwords("bad 'p@ss'", "x://a:p%40ss@h/n") == "bad '***'"


def test_a_failed_start_has_its_own_cause_and_not_an_earlier_ones(tmp_path):
    earlier, log = "OSError: No space left on device\n", tmp_path / "server.log"
    log.write_text(f"{earlier}sqlite3.DatabaseError: file is not a database\nExiting.\n")
    error = failed_start(3, log, len(earlier))
    assert type(error) is FareplanError
    assert "did not start: sqlite3.DatabaseError: file is not a database. See" in str(error)
    assert "it was killed" in str(failed_start(-9, log, log.stat().st_size))
