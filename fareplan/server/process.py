"""The Prefect server, as a child process that ends when its parent does, however that happens."""

import gc
import os
import sys
import threading
import time
from pathlib import Path

import uvicorn
from filelock import FileLock
from starlette.types import ASGIApp

from fareplan.errors import FareplanError, InputError
from fareplan.guard import Guard
from fareplan.server import database
from fareplan.server.faults import DATABASE_IS_DOWN, WRONG_DATABASE

_GRACE_SECONDS = 5


def main(host: str, port: int, temporary: bool) -> None:
    """It runs in the folder that holds its database."""
    # Two servers must not migrate one database at once. One whose first migration never ended
    # holds nothing yet, and is started afresh.
    starting, ready = FileLock("start.lock", thread_local=False), Path("initialised")
    starting.acquire()
    gc.disable()  # or it spends the start scanning what was just imported
    is_new = not (ready.exists() and database.DATABASE.exists())
    if is_new:
        for file in (*Path().glob(f"{database.DATABASE}*"), ready):
            file.unlink(missing_ok=True)
    if database.is_in_use():
        _prepare_database(is_new, temporary)
    else:
        _end_without_a_database()

    from prefect.server.api.server import create_app

    gc.freeze()
    gc.set_threshold(100_000)
    gc.enable()
    app = _guarded(create_app(ephemeral=temporary, final=True))
    server = uvicorn.Server(
        uvicorn.Config(app, host, port, log_level="warning", timeout_graceful_shutdown=1)
    )

    def follow_the_parent() -> None:
        while not server.started:
            time.sleep(0.02)
        ready.touch()
        starting.release()
        os.read(sys.stdin.fileno(), 1)  # returns when the parent closes the pipe, or dies
        server.should_exit = True
        time.sleep(_GRACE_SECONDS)
        os._exit(0)

    threading.Thread(target=follow_the_parent, daemon=True).start()
    server.run()
    os._exit(0)  # everything is committed; tearing the interpreter down would only take time


def _prepare_database(is_new: bool, temporary: bool) -> None:
    # The services that run automations build the whole API a second time. Prefect reads this
    # setting when it is imported, and a temporary server has no UI in which to add an automation.
    if temporary and (is_new or not database.has_automations()):
        os.environ.setdefault("PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED", "false")
    if is_new and not database.restore_empty():
        database.create_empty()
        gc.collect()  # the migrations leave much behind


def _end_without_a_database() -> None:
    try:
        database.require_reachable()
    except FareplanError as error:
        print(error, file=sys.stderr, flush=True)
        os._exit(WRONG_DATABASE if isinstance(error, InputError) else DATABASE_IS_DOWN)


def _guarded(app: ASGIApp) -> Guard:
    """CORS would not do: it lets a POST without a Content-Type through, which Prefect reads."""
    from prefect.settings import get_current_settings

    settings = get_current_settings()
    api, ui = settings.server.api, settings.server.ui
    return Guard(
        app,
        public_urls=[settings.ui_url or "", ui.api_url or "", *api.cors_allowed_origins.split(",")],
        has_a_password=bool(api.auth_string and api.auth_string.get_secret_value()),
        remedy="Behind a proxy, start `fareplan serve` with its public address in PREFECT_UI_URL.",
    )


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), sys.argv[3] == "temporary")
