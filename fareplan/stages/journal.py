"""Which stages of a run ran, and why. It is kept in files, so that a worker can write in it too."""

from dataclasses import dataclass
from pathlib import Path

from fareplan.store.artifacts import digest
from fareplan.store.runs import StageEntry, stage_names
from fareplan.validation import Frozen


class StageCall(Frozen):
    stage: str
    label: str  # which file, for a stage that is called once for each
    entry: StageEntry

    @property
    def title(self) -> str:
        return f"{self.stage} {self.label}".strip()

    @property
    def log_line(self) -> str:
        ran = self.entry.state == "ran"
        return f"{self.title}: {f'ran in {self.entry.seconds:.1f} s' if ran else 'cached'}"


@dataclass(frozen=True)
class Journal:
    folder: Path

    def note(self, stage: str, label: str, seconds: float, reason: str) -> StageCall:
        """A call with no reason to run was cached. A later note of the same call replaces this."""
        entry = StageEntry(state="ran" if reason else "cached", seconds=seconds, reason=reason)
        call = StageCall(stage=stage, label=label, entry=entry)
        self.folder.mkdir(exist_ok=True)
        (self.folder / digest(call.title)).write_text(call.model_dump_json(), encoding="utf-8")
        return call

    def calls(self) -> list[StageCall]:
        """In the pipeline's order, whichever ended first. Read it when no stage is running."""
        order = stage_names()
        calls = (StageCall.model_validate_json(f.read_bytes()) for f in self.folder.glob("*"))
        listed = (call for call in calls if call.stage in order)
        return sorted(listed, key=lambda call: (order.index(call.stage), call.label))

    def stages(self) -> dict[str, StageEntry]:
        """Each stage, with its calls taken together."""
        by_stage: dict[str, list[StageEntry]] = {}
        for call in self.calls():
            by_stage.setdefault(call.stage, []).append(call.entry)
        return {stage: _together(entries) for stage, entries in by_stage.items()}


def _together(entries: list[StageEntry]) -> StageEntry:
    reasons = dict.fromkeys(entry.reason for entry in entries if entry.reason)
    return StageEntry(
        state="ran" if reasons else "cached",
        seconds=round(sum(entry.seconds for entry in entries), 3),
        reason="; ".join(reasons),
    )
