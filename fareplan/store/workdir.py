"""The work folder's layout, and the scratch space of the runs that are going on in it."""

import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from fareplan.errors import InputError


class Workdir:
    def __init__(self, root: Path) -> None:
        self.root = root
        self.outputs = root / "outputs"
        self.cache = root / "data" / "cache"
        self.downloads = root / "data" / "downloads"
        self.prefect = root / "data" / "prefect"
        self.unreadable = root / "data" / "unreadable"
        self._scratch = root / "data" / "scratch"

    @classmethod
    def at(cls, path: Path | str) -> "Workdir":
        root = Path(path).expanduser().absolute()
        for folder in (*root.parents, root, root / "data", root / "outputs"):
            if folder.exists() and not folder.is_dir():
                raise InputError(f"--workdir {path}: {folder} is a file, not a folder.")
        return cls(root)

    @property
    def own_folders(self) -> tuple[Path, ...]:
        """What a search for trip files must pass by."""
        return (self.outputs, self.cache, self.prefect, self.unreadable, self._scratch)

    def unpublished(self, scratch: Path) -> Path:
        """Where a run builds its folder: beside the others, so that a rename publishes it."""
        return self.outputs / f".partial-{scratch.name}"

    @contextmanager
    def running(self) -> Iterator[Path]:
        """A scratch folder for one run. What killed runs left behind is cleared first."""
        scratch = self._scratch / secrets.token_hex(6)
        alive = _lock_of(scratch)
        with self._gate():
            for other in self._scratch_folders():
                if not is_held(_lock_of(other)):
                    self._clear(other)
            alive.acquire()
            scratch.mkdir()
        try:
            yield scratch
        finally:
            with self._gate():
                alive.release()
                self._clear(scratch)

    @contextmanager
    def idle(self) -> Iterator[None]:
        """No run is going on, and none starts, during this block."""
        with self._gate():
            if any(is_held(_lock_of(scratch)) for scratch in self._scratch_folders()):
                raise InputError(f"A run is going on in {self.root}. Try again when it has ended.")
            yield

    def _gate(self) -> FileLock:
        self._scratch.mkdir(parents=True, exist_ok=True)
        return FileLock(self._scratch / "gate.lock")

    def _scratch_folders(self) -> list[Path]:
        return [path for path in self._scratch.iterdir() if path.is_dir()]

    def _clear(self, scratch: Path) -> None:
        shutil.rmtree(self.unpublished(scratch), ignore_errors=True)
        shutil.rmtree(scratch, ignore_errors=True)
        scratch.with_suffix(".lock").unlink(missing_ok=True)


def is_held(lock: FileLock) -> bool:
    """These are the operating system's locks, so one whose process was killed is free."""
    try:
        with lock.acquire(blocking=False):
            return False
    except Timeout:
        return True


def _lock_of(scratch: Path) -> FileLock:
    return FileLock(scratch.with_suffix(".lock"))
