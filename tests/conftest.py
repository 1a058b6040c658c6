"""One Prefect server, and one finished run, for all the tests of a process."""

import gc
import os
import shutil
import tempfile

import pytest

pytest.register_assert_rewrite("support")
gc.set_threshold(100_000)  # as the command does: with this many modules, collecting is slow
# Two workers fill the cores already, and idle BLAS threads would only spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# Tests import Prefect in this process too, which must not touch the user's own Prefect home.
_PREFECT_HOME = tempfile.TemporaryDirectory()
os.environ["PREFECT_HOME"] = _PREFECT_HOME.name

import fareplan.tasks  # noqa: E402, F401  (turns Prefect's telemetry off)
from support.cli import Project, serving  # noqa: E402


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "prefect" in item.fixturenames:
            item.add_marker(pytest.mark.server)


@pytest.fixture(scope="session")
def prefect(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("server")) as (_, api, _):
        yield api


@pytest.fixture
def project(tmp_path, prefect):
    return Project(tmp_path, prefect.url)


@pytest.fixture(scope="session")
def first_run(tmp_path_factory, prefect):
    """Only to be read."""
    project = Project(tmp_path_factory.mktemp("first"), prefect.url)
    project.result = project.run()
    return project


@pytest.fixture
def warm(tmp_path, first_run, prefect):
    """A copy of the first run's work folder. That it stays cached shows that paths do not count."""
    shutil.copytree(first_run.root, tmp_path / "moved", symlinks=True)
    return Project(tmp_path / "moved", prefect.url)
