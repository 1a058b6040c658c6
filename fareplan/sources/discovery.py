"""From what the user typed to a list of trip files."""

import glob
import os
import re
import zipfile
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from fareplan.errors import InputError
from fareplan.files.zips import chunks_of, open_zip
from fareplan.settings.root import Settings
from fareplan.settings.source import Reading
from fareplan.sources.columns.bill_columns import SURELY_BILLS, known_bill_names
from fareplan.sources.columns.content import kind_of
from fareplan.sources.columns.recognition import known_names
from fareplan.sources.formats import json_records, mds
from fareplan.sources.formats.archives import (
    JSON_SUFFIXES,
    NOT_DATA,
    TABLE_SUFFIXES,
    data_members,
    is_litter,
)
from fareplan.sources.formats.readers import has_trips
from fareplan.sources.places.shapes import shape_files
from fareplan.sources.questions import NotTripData
from fareplan.sources.tlc.download import LOOKUP, local_copy
from fareplan.sources.trip_file import TripFile, passed_over_in_words
from fareplan.store.workdir import Workdir

_LONGEST_ERROR = 1 << 16  # bytes of a server's reply
_UP_TO_THE_MONTH = re.compile(r".*?(19|20)\d\d[-_/]?(0[1-9]|1[0-2])")


def own_trip_files(
    settings: Settings, workdir: Workdir, warn: Callable[[str], None] = lambda _: None
) -> list[TripFile]:
    """The files of `source.trips`, less our own outputs and the other files in the settings.

    `warn` is told of every other file that was given and is not read.
    """
    return _named(_trips_and_bills(settings, workdir, warn)[0], settings.source)


def bill_files(settings: Settings, workdir: Workdir) -> list[Path]:
    """Those of `source.bills`. None if they are the very files that hold the trips."""
    return _trips_and_bills(settings, workdir, lambda _: None)[1] if settings.source.bills else []


def _trips_and_bills(
    settings: Settings, workdir: Workdir, warn: Callable[[str], None]
) -> tuple[list[Path], list[Path]]:
    source = settings.source
    others = [*map(Path, settings.side_files), *shape_files(source.zone_shapes)]
    leave_out = [*workdir.own_folders, local_copy(workdir.downloads, LOOKUP), *others]
    for_bills = _Search(leave_out, source)
    try:
        bills = {path.resolve(): path.absolute() for path in for_bills.find(source.bills)}
    except InputError as error:
        raise InputError(f"'source.bills': {error}") from None
    search = _Search(leave_out, source, also_read=bills)
    found = [path.absolute() for path in search.find(source.trips)]
    for warning in passed_over_in_words(sorted({*search.passed_over, *for_bills.passed_over})):
        warn(warning)
    trips = [path for path in found if path.resolve() not in bills]
    return (trips, [*bills.values()]) if trips or not found else (found, [])


def _named(paths: list[Path], reading: Reading) -> list[TripFile]:
    """Each by its path from the folder that they all share.

    A feed has a JSON file for each hour, and a month of those is read as one file. If it has
    journeys, all its months are: a rental may start in one and end in the next.
    """
    shared = os.path.commonpath([path.parent for path in paths]) if paths else ""
    feed = set()
    for path in filter(_is_json, paths):
        with suppress(InputError):  # reading it will name the fault
            feed |= {path} if mds.is_mds(str(path), path, reading) else set()
    has_journeys = any(map(mds.has_journeys, feed))
    groups: dict[str, list[Path]] = {}
    for path in paths:
        name = path.relative_to(shared).as_posix()
        if path in feed:
            month = _UP_TO_THE_MONTH.match(name)
            start = month[0] if month else name.removesuffix(path.name)
            name = "*.json" if has_journeys else f"{start}*.json"
        groups.setdefault(name, []).append(path)
    return [
        TripFile(name if len(group) > 1 else group[0].relative_to(shared).as_posix(), tuple(group))
        for name, group in groups.items()
    ]


def _is_json(path: Path) -> bool:
    return path.name.lower().endswith(JSON_SUFFIXES)


class _Search:
    def __init__(
        self, leave_out: Sequence[Path], reading: Reading, also_read: Collection[Path] = ()
    ) -> None:
        self._also_read = also_read
        self._unwanted, self._reading = {path.resolve() for path in leave_out}, reading
        self._passed_over: dict[Path, str] = {}

    @property
    def passed_over(self) -> list[str]:
        return sorted(self._passed_over.values())

    def find(self, patterns: Sequence[str]) -> list[Path]:
        """Each file named, in a named folder at any depth, or matched; once, in a fixed order."""
        found: dict[Path, Path] = {}
        for pattern in patterns:
            path = Path(pattern)
            files = [path] if path.is_file() else list(self._matches(path))
            if not files and path.is_dir():
                empty = f"{path}: this folder holds no trips as Parquet, CSV, xlsx, zip or JSON."
                raise InputError(" ".join([empty, *passed_over_in_words(self.passed_over)]))
            if not files:
                raise InputError(f"{path}: there is no such file or folder. Check the path.")
            for file in files:
                found.setdefault(file.resolve(), file)
        for resolved in (*found, *self._also_read):
            self._passed_over.pop(resolved, None)
        failed = [resolved for resolved, file in found.items() if self._is_a_failed_reply(file)]
        for resolved in failed if len(failed) < len(found) else ():
            self._passed_over[resolved] = found.pop(resolved).name
        return sorted(found.values())

    def _matches(self, path: Path) -> Iterator[Path]:
        if path.is_dir():
            yield from self._walk(path, path, set())
            return
        # Only the part that does not exist is a pattern: brackets in a real folder's name are text.
        root = next(parent for parent in path.absolute().parents if parent.is_dir())
        pattern = str(path.absolute().relative_to(root))
        for name in glob.glob(pattern, root_dir=root, recursive=True):  # noqa: PTH207
            match = root / name
            if match.resolve() in self._unwanted:
                continue
            if match.name.startswith(NOT_DATA):
                self._pass_over(match, root)
            else:
                yield from self._walk(match, root, set()) if match.is_dir() else [match]

    def _walk(self, folder: Path, root: Path, seen: set[Path]) -> Iterator[Path]:
        seen.add(folder.resolve())
        for path in sorted(folder.iterdir()):
            if path.resolve() in self._unwanted or path.resolve() in seen:
                continue
            if path.name.startswith(NOT_DATA):
                self._pass_over(path, root)
            elif path.is_dir():
                yield from self._walk(path, root, seen)
            elif self._may_hold_trips(path):
                yield path
            else:
                self._pass_over(path, root)

    def _pass_over(self, path: Path, root: Path) -> None:
        if not is_litter(path.name) and path.suffix.lower() != ".toml":  # settings lie beside trips
            self._passed_over[path.resolve()] = path.relative_to(root).as_posix()

    def _is_a_failed_reply(self, path: Path) -> bool:
        """A glob takes in a feed's errors with its trips."""
        is_short = _is_json(path) and path.stat().st_size < _LONGEST_ERROR
        return is_short and not self._may_hold_trips(path)

    def _may_hold_trips(self, path: Path) -> bool:
        """Archives and JSON hold all sorts of things, so we look into them first."""
        try:
            if _is_json(path):
                return self._json_may(path)
            if path.suffix.lower() == ".zip":
                with open_zip(path, path) as archive:
                    return any(self._member_may(archive, each) for each in data_members(archive))
        except NotTripData:
            return False
        except InputError:
            return True  # passing it by could lose trips; reading it will name the fault
        return path.name.lower().endswith(TABLE_SUFFIXES)

    def _json_may(self, path: Path) -> bool:
        name, reading, head = str(path), self._reading, json_records.head_of(path)
        if mds.is_mds(name, path, reading):
            return True
        if json_records.is_json(path) and self._text_may(head):
            return has_trips(path, name, reading)
        return False

    def _member_may(self, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bool:
        suffixes = (".csv", ".tsv", ".txt", ".json", ".jsonl", ".ndjson")
        if not member.filename.lower().endswith(suffixes):
            return True
        head = next(chunks_of(archive, member, member.filename), b"")[: 1 << 14]
        return self._text_may(head.replace(b"\0", b"").decode("utf-8-sig", "ignore"))

    def _text_may(self, head: str) -> bool:
        if head.lstrip().startswith(("{", "[")):
            keys = set(re.findall(r'"([^"]{1,80})"\s*:', head))
            rows = [list(keys), re.findall(r':\s*"([^"]{1,40})"', head)[:200]]
            if keys & {"trips", "start_location"}:
                return True
        else:
            rows = [re.split(r'"?\s*[,;\t|]\s*"?', line) for line in head.splitlines()[:30]]
        has_times = any(kind_of(cell) in ("stamp", "time") for row in rows for cell in row)
        if any(known_bill_names(row, self._reading.columns) == SURELY_BILLS for row in rows):
            return True
        return has_times or any(known_names(row, self._reading.columns) >= 3 for row in rows)
