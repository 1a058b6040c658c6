"""One Prefect server, and one finished run, for all the tests."""

import gc
import json
import os
import shutil
import sys
import tempfile
from pathlib import Path
from unittest.mock import patch

import pytest
import trustme
from filelock import FileLock

pytest.register_assert_rewrite("support")
gc.set_threshold(100_000)  # as the command does: with this many modules, collecting is slow
# Two workers fill the cores already, and idle BLAS threads would only spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Many containers set this, and every process that a test starts would compile fareplan again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
# Tests import Prefect in this process too, which must not touch the user's own Prefect.
for name in [name for name in os.environ if name.startswith("PREFECT_")]:
    del os.environ[name]
# A command in this process names its server only while it runs, and only to its own threads.
# For any call outside that Prefect would start a server, which would outlive pytest's workers.
os.environ["PREFECT_SERVER_EPHEMERAL_ENABLED"] = "false"
# Every server starts from the one kept copy of an empty database, also where a test moves HOME.
os.environ.setdefault("XDG_CACHE_HOME", str(Path.home() / ".cache"))
# Every HTTP client loads all the certificates that it may trust, and no test leaves this machine.
_SCRATCH = tempfile.TemporaryDirectory()
os.environ["SSL_CERT_FILE"] = str(Path(_SCRATCH.name, "authority.pem"))
trustme.CA().cert_pem.write_to_path(os.environ["SSL_CERT_FILE"])

from fareplan.server.connection import prepare_environment  # noqa: E402
from fareplan.store.workdir import Workdir  # noqa: E402
from support.cli import Project, answer, finish  # noqa: E402
from support.servers import shared_server  # noqa: E402

prepare_environment(Workdir.at(_SCRATCH.name))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    with_a_server = set()
    for item in items:
        if "prefect" in item.fixturenames:
            item.add_marker(pytest.mark.server)
            with_a_server.add(item.path)
    # The longest tests go first, so that no worker is left alone with one at the end. The second
    # worker begins in the middle, where it need not wait for the server to start.
    items.sort(key=lambda it: (it.path.name != "test_tutorial.py", it.path not in with_a_server))
    gc.freeze()  # what has been imported stays, so no collection need look at it


@pytest.fixture(scope="session")
def common_folder(tmp_path_factory, worker_id):
    """The same for all of pytest's workers."""
    own = tmp_path_factory.getbasetemp()
    return own if worker_id == "master" else own.parent


@pytest.fixture(scope="session")
def prefect(common_folder):
    # For an event outside a command, Prefect starts a server whatever its settings say.
    no_other = patch("prefect.events.worker.should_emit_events_to_ephemeral_server", lambda: False)
    with no_other, shared_server(common_folder / "server") as api:
        yield api


@pytest.fixture
def project(tmp_path, prefect):
    return Project(tmp_path, prefect.url)


@pytest.fixture(scope="session")
def first_run(common_folder, prefect):
    """Only to be read. It has its own process, so a later hit shows that keys do not vary by it."""
    result = common_folder / "first.json"
    with FileLock(common_folder / "first.lock"):
        project = Project(common_folder / "first", prefect.url)
        if not result.exists():
            result.write_text(json.dumps(answer(finish(project.start()))))
    project.result = json.loads(result.read_text())
    return project


@pytest.fixture
def warm(tmp_path, first_run, prefect):
    """A copy of the first run's work folder. That it stays cached shows that paths do not count."""
    shutil.copytree(first_run.root, tmp_path / "moved", symlinks=True)
    return Project(tmp_path / "moved", prefect.url)
