"""`fareplan inspect --write`: a settings file, and the command that runs what was inspected."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

if TYPE_CHECKING:
    from fareplan.settings.root import Settings
    from fareplan.sources.questions import Question


@dataclass(frozen=True)
class Saving:
    target: Path
    base: Path | None  # the settings that the inspection starts from
    workdir: Path
    trips: Sequence[str]
    months: str | None
    overrides: Sequence[str]

    @classmethod
    def of(
        cls,
        named: Path | None,
        config: Path | None,
        workdir: Path,
        trips: Sequence[str],
        months: str | None,
        overrides: Sequence[str],
    ) -> Self:
        """A run's folder and a JSON file can be read as settings, but not added to."""
        is_toml = config and not (config.is_dir() or config.suffix.lower() == ".json")
        target = named or (config if config and is_toml else workdir / "fareplan.toml")
        base = config if config and config != target else target if target.exists() else None
        return cls(target.absolute(), base, workdir, trips, months, overrides)

    def write(self, questions: Sequence["Question"], inspected: "Settings") -> str:
        """Returns what to do next."""
        from fareplan.files.text import as_toml
        from fareplan.settings.load import read_settings, value_to_save, written_settings
        from fareplan.sources.answers import write_answers

        folder = self.target.parent
        others: dict[str, Any] = {}
        if self.base and self.base.absolute() != self.target:
            others = written_settings(self.base)
        source = others.setdefault("source", {})
        if self.trips:
            source["trips"] = value_to_save(f"source.trips={as_toml([*self.trips])}", folder)[1]
        if self.months:
            source["months"] = self.months
        chosen = dict(value_to_save(override, folder) for override in self.overrides)
        write_answers(self.target, questions, chosen, others)

        # The file keeps the trips and months that it had, so the command names those inspected.
        saved, wanted = read_settings(self.target).source, inspected.source
        command = ["fareplan", "run", "--config", str(self.target)]
        if [Path(name).resolve() for name in saved.trips] != [
            Path(name).resolve() for name in wanted.trips
        ]:
            command += [word for name in wanted.trips for word in ("--trips", name)]
        if wanted.months and saved.months != wanted.months:
            command += ["--months", wanted.months]
        if self.workdir != Path():
            command += ["--workdir", str(self.workdir.expanduser().absolute())]
        check = " Check each suggestion in it." if any(q.choices for q in questions) else ""
        if unanswered := [f"'{q.key}'" for q in questions if not q.choices]:
            check += f" Fill in {' and '.join(unanswered)}."
        return f"Wrote {self.target}.{check} Then: {shlex.join(command)}"
