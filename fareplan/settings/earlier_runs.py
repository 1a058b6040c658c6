"""Looking up the runs that the price history names."""

from dataclasses import dataclass
from pathlib import Path

from fareplan.errors import InputError
from fareplan.pricing.plans.history import Entry, History, entry_name
from fareplan.settings.root import Settings
from fareplan.store.runs import find_folder, read_manifest
from fareplan.store.workdir import Workdir
from fareplan.validation import validated


@dataclass(frozen=True)
class LookedUp:
    history: History  # each entry with its table, and without paths, so that it can be in a key
    folders: dict[int, Path]  # of the earlier runs, by their entries' numbers
    warnings: list[str]


def look_up_history(settings: Settings, workdir: Workdir) -> LookedUp:
    entries, folders, warnings = [], {}, []
    for number, entry in enumerate(settings.price_history, start=1):
        fields, name = entry.model_dump(), entry_name(number, entry)
        if entry.members:
            fields["members"] = Path(entry.members).name
        if entry.run:
            try:
                folders[number] = find_folder(workdir, entry.run)
                manifest = read_manifest(folders[number])
            except InputError as error:
                raise InputError(f"{name} names a run that cannot be read. {error}") from None
            fields |= {"run": manifest.name, "plans": manifest.settings.get("current_plans")}
            if not fields["plans"]:
                raise InputError(f"{name} names a run that had no 'current_plans'. Give 'plans'.")
            if Path(entry.run).name in ("latest", "previous", "scheduled"):
                warnings.append(
                    f"{name} names a run that will be another one next time. Write {manifest.name}."
                )
        entries.append(validated(Entry, fields, name))
    return LookedUp(History(settings.current_plans, entries), folders, warnings)
