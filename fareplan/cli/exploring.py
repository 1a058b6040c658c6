"""`fareplan explore`. It does not need Prefect."""

import os
import socket
import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from fareplan.cli import terminal
from fareplan.cli.options import RunName, Workdir
from fareplan.errors import InputError

_USUAL_PORT = 4300


def explore(
    run: RunName = "latest",
    port: Annotated[
        int | None, Option(min=0, max=65535, help=f"Default: {_USUAL_PORT}, or any that is free.")
    ] = None,
    workdir: Workdir = Path(),
) -> None:
    """Open a page on which to edit a run's prices, and see the answer at once."""
    import uvicorn

    from fareplan.explore.app import explorer
    from fareplan.store import workdir as store
    from fareplan.store.runs import find_folder

    folder = find_folder(store.Workdir.at(workdir), run)
    with _listening(port) as listener:
        port = listener.getsockname()[1]
        app, address = explorer(folder), f"http://127.0.0.1:{port}/"
        terminal.say(f"Explore {folder.name} at {address}", style="bold")
        terminal.say("Stop with Ctrl-C.")
        _open_in_a_browser(address)
        config = uvicorn.Config(app, log_level="error", ws="none", timeout_graceful_shutdown=1)
        uvicorn.Server(config).run([listener])


def _listening(port: int | None) -> socket.socket:
    try:
        listener = socket.create_server(("127.0.0.1", _USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return _listening(0)
        cause = os.strerror(error.errno or 0)
        raise InputError(f"Cannot listen on port {port}: {cause}. Choose another --port.") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # else each answer waits 40 ms
    return listener


def _open_in_a_browser(address: str) -> None:
    """Only for a person at a desktop: elsewhere a text browser would take over the terminal."""
    has_a_desktop = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys()
    if sys.stdout.isatty() and has_a_desktop:
        import threading
        import webbrowser

        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
