"""The cache: immutable files named by their hash, and records of which stage made which."""

import hashlib
import json
import os
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fareplan.errors import FareplanError
from fareplan.files.atomic import flush_to_disk, write_text
from fareplan.files.text import read_bytes, read_note

StoredFiles = dict[str, str]  # a stage's files: each one's name, and its name in the store

# A file changed this recently could change again without its timestamps moving.
_SETTLED_NANOSECONDS = 2 * 10**9
_LARGE_BYTES = 4 * 10**6  # a smaller file is hashed sooner than a note about it is written


@dataclass(frozen=True)
class InputFile:
    """A file from outside the cache. Only its content counts."""

    path: Path
    sha256: str
    stamp: str  # how it looked when it was hashed

    @property
    def has_changed(self) -> bool:
        return not self.path.exists() or _stamp(self.path.stat()) != self.stamp


@dataclass(frozen=True)
class Usage:
    results: Counter[str]
    size: Counter[str]  # bytes


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


class Store:
    def __init__(self, root: Path) -> None:
        self.root = root
        self.prefect_records = root / "prefect"  # Prefect's own record of each result, by key
        self._hashed: dict[str, str] = {}  # how each file looked when this run hashed it

    def path(self, files: StoredFiles, name: str) -> Path:
        return self.root / "objects" / files[name]

    def lock_file(self, key: str) -> Path:
        return self.root / "locks" / key

    def put(self, key: str, folder: Path) -> StoredFiles:
        """Move a folder's files into the store, as the result for a key."""
        files = {file.name: sha256(file) + file.suffix for file in sorted(folder.iterdir())}
        for name in files:
            target = self.path(files, name)
            target.parent.mkdir(parents=True, exist_ok=True)
            if not self._is_intact(target):
                # Dated back, so that even a change in the next moment moves its timestamp.
                earlier = time.time_ns() - 2 * _SETTLED_NANOSECONDS
                os.utime(folder / name, ns=(earlier, earlier))
                flush_to_disk(folder / name)
                (folder / name).replace(target)
                self._note_as_hashed(target, target.stat())
        self.remember("records", key, {"files": files, "check": digest(files)})
        return files

    def get(self, key: str) -> StoredFiles | None:
        """The result for a key, if every one of its files is there and matches its hash.

        A large file that nothing has touched since it was hashed is not read. So call
        `require_intact` before using one.
        """
        files = self._recorded(key) or {}
        paths = (self.path(files, name) for name in files)
        if files and all(self._is_untouched(path) or self._is_intact(path) for path in paths):
            return files
        return None

    def made_once(self, key: str, name: str, make: Callable[[Path], None], scratch: Path) -> Path:
        """A single file that is no stage's result. Unless it is stored, `make` writes it."""
        files = self.get(key)
        if files is None:
            with tempfile.TemporaryDirectory(dir=scratch) as folder:
                make(Path(folder, name))
                files = self.put(key, Path(folder))
        self.mark_used(key)
        self.require_intact([path := self.path(files, name)])
        return path

    def require_intact(self, files: Iterable[Path]) -> None:
        """Hash files that are about to be read. A failing disk changes no timestamp."""
        for file in files:
            if not self._is_intact(file):
                file.unlink(missing_ok=True)
                raise FareplanError(
                    f"{file} is damaged; is the disk failing? Run again to rebuild it."
                )

    def has_record(self, key: str) -> bool:
        return self._note("records", key).exists()

    def mark_used(self, key: str) -> None:
        self._note("records", key).touch()

    def input_file(self, path: Path) -> InputFile:
        """The file with its hash. One that has not been touched since is not read again."""
        read_bytes(path, 0)
        status, name = path.stat(), digest(str(path.resolve()))
        stamp = _stamp(status)
        known = self.recall("inputs", name)
        if known.get("stamp") == stamp and isinstance(known.get("sha256"), str):
            return InputFile(path, known["sha256"], stamp)
        settled = (
            time.time_ns() - max(status.st_ctime_ns, status.st_mtime_ns) > _SETTLED_NANOSECONDS
        )
        file = InputFile(path, sha256(path), stamp)
        if settled:
            self.remember("inputs", name, {"stamp": stamp, "sha256": file.sha256})
        return file

    def remember(self, kind: str, name: str, note: dict[str, Any]) -> None:
        write_text(self._note(kind, name), json.dumps(note))

    def recall(self, kind: str, name: str) -> dict[str, Any]:
        return read_note(self._note(kind, name))

    def usage(self) -> Usage:
        """By stage. A file that several results share counts once."""
        usage, seen = Usage(Counter(), Counter()), set[str]()
        for key in self._keys():
            stage = key.rpartition("-")[0]
            usage.results[stage] += 1
            for name in set((self._recorded(key) or {}).values()) - seen:
                seen.add(name)
                file = self.root / "objects" / name
                usage.size[stage] += file.stat().st_size if file.exists() else 0
        return usage

    def prune(self, unused_for_days: float) -> int:
        """Forget old results and delete the files that none needs. Returns the bytes freed."""
        needed, freed = set[str](), 0
        for key in self._keys():
            record = self._note("records", key)
            if time.time() - record.stat().st_mtime < unused_for_days * 86_400:
                needed.update((self._recorded(key) or {}).values())
            else:
                for file in (record, self.prefect_records / key, self.lock_file(key)):
                    file.unlink(missing_ok=True)
        for file in self.root.glob("objects/*"):
            if file.name not in needed:
                freed += file.stat().st_size
                file.unlink()
                self._note("hashed", file.name).unlink(missing_ok=True)
        return freed

    def _note(self, kind: str, name: str) -> Path:
        return self.root / kind / f"{name}.json"

    def _keys(self) -> list[str]:
        return sorted(file.stem for file in self.root.glob("records/[!.]*.json"))

    def _recorded(self, key: str) -> StoredFiles | None:
        record = self.recall("records", key)
        files: StoredFiles | None = record.get("files")
        return files if files and record.get("check") == digest(files) else None

    def _is_intact(self, file: Path) -> bool:
        try:
            status = file.stat()
            if self._hashed.get(file.name) == _stamp(status):
                return True
            if sha256(file) != file.stem:
                return False
        except OSError:
            return False
        self._note_as_hashed(file, status)
        return True

    def _is_untouched(self, file: Path) -> bool:
        """Since any run hashed it."""
        try:
            return self.recall("hashed", file.name).get("stamp") == _stamp(file.stat())
        except OSError:
            return False

    def _note_as_hashed(self, file: Path, status: os.stat_result) -> None:
        self._hashed[file.name] = _stamp(status)
        is_settled = time.time_ns() - status.st_mtime_ns > _SETTLED_NANOSECONDS
        if status.st_size >= _LARGE_BYTES and is_settled and not self._is_untouched(file):
            self.remember("hashed", file.name, {"stamp": _stamp(status)})


def _stamp(status: os.stat_result) -> str:
    """The change time is in it because, unlike the modification time, it cannot be put back."""
    return f"{status.st_ino}:{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}"
