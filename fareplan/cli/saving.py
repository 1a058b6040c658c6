"""`fareplan inspect --write`: a settings file, and the command that runs what was inspected."""

import shlex
from collections.abc import Sequence
from pathlib import Path

from fareplan.cli.job import Job
from fareplan.files.text import as_toml
from fareplan.settings.load import read_settings, value_to_save, written_settings
from fareplan.sources.answers import write_answers
from fareplan.sources.questions import Question


def target_and_base(
    named: Path | None, config: Path | None, workdir: Path
) -> tuple[Path, Path | None]:
    """The file to write, and the settings that the inspection starts from.

    A run's folder and a JSON file can be read as settings, but not added to.
    """
    is_toml = config and not (config.is_dir() or config.suffix.lower() == ".json")
    target = named or (config if config and is_toml else workdir / "fareplan.toml")
    base = config if config and config != target else target if target.exists() else None
    return target.absolute(), base


def save_inspection(job: Job, questions: Sequence[Question], target: Path, workdir: Path) -> str:
    """Returns what to do next."""
    folder, asked = target.parent, job.request
    others = written_settings(Path(job.config)) if job.config not in ("", str(target)) else {}
    source = others.setdefault("source", {})
    if asked.trips:
        source["trips"] = value_to_save(f"source.trips={as_toml(asked.trips)}", folder)[1]
    if asked.months:
        source["months"] = asked.months
    chosen = dict(value_to_save(override, folder) for override in asked.overrides)
    write_answers(target, questions, chosen, others)

    # The file keeps the trips and months that it had, so the command names those inspected.
    saved, wanted = read_settings(target).source, job.settings.source
    command = ["fareplan", "run", "--config", str(target)]
    had, inspected = ([Path(name).resolve() for name in each.trips] for each in (saved, wanted))
    if had != inspected:
        command += [word for name in wanted.trips for word in ("--trips", name)]
    if wanted.months and saved.months != wanted.months:
        command += ["--months", wanted.months]
    if workdir != Path():
        command += ["--workdir", str(workdir.expanduser().absolute())]
    check = " Check each suggestion in it." if any(q.choices for q in questions) else ""
    if unanswered := [f"'{q.key}'" for q in questions if not q.choices]:
        check += f" Fill in {' and '.join(unanswered)}."
    return f"Wrote {target}.{check} Then: {shlex.join(command)}"
