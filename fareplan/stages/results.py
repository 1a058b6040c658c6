"""A stage's stored result, and the folder for a new one."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeVar, cast

from pydantic import BaseModel

from fareplan.store.database import Database
from fareplan.validation import Frozen, Model

Made = TypeVar("Made")


class StageResult(Frozen):
    """A stage's files in the cache. Their stored names are the hashes of their content."""

    key: str = ""
    files: Mapping[str, Path] = {}
    input_hashes: Mapping[str, Sequence[str]] = {}  # of files from outside the cache, by argument
    code: Mapping[str, str] = {}  # the hashes and versions of the code that made it

    @property
    def is_pending(self) -> bool:
        """In a dry run, the result of a stage that would have to run."""
        return not self.files

    def __getitem__(self, name: str) -> Path:
        return self.files[name]

    def read(self, name: str, model: type[Model]) -> Model:
        return model.model_validate_json(self[name].read_bytes())

    def only(self, names: Sequence[str]) -> Self:
        return self.model_copy(update={"files": {name: self[name] for name in names}})


class PreparedTrips(NamedTuple):
    """What both models start from."""

    cleaned: StageResult
    classified: StageResult
    assigned: StageResult
    segmented: StageResult

    @property
    def files(self) -> dict[str, Path]:
        """By the names under which SQL reads them."""
        return {
            "clean_trips": self.cleaned["trips.parquet"],
            "trip_types": self.classified["types.parquet"],
            "trip_customers": self.assigned["customers.parquet"],
            "customer_segments": self.segmented["segments.parquet"],
        }


class Memory:
    """One large value that a stage has made from its inputs, for the run's next stages."""

    def __init__(self) -> None:
        self._held: tuple[object, Any] | None = None

    def kept(self, inputs: object, make: Callable[[], Made]) -> Made:
        if (held := self._held) is None or held[0] != inputs:
            self._held = held = None  # first, so that two are never held at once
            self._held = held = inputs, make()
        return cast(Made, held[1])

    def __reduce__(self) -> tuple[type["Memory"], tuple[()]]:
        return Memory, ()  # a worker starts with its own


@dataclass(frozen=True)
class StageOutput:
    """Whatever a stage writes here becomes its result."""

    folder: Path
    memory: Memory
    database: Callable[[], AbstractContextManager[Database]]

    def __truediv__(self, name: str) -> Path:
        return self.folder / name

    def write(self, name: str, value: BaseModel) -> None:
        (self / name).write_text(value.model_dump_json(), encoding="utf-8")
