import shutil
from pathlib import Path

from fareplan.errors import InputError
from fareplan.settings.source import Reading
from fareplan.sources.ingest import TooManyUnreadable, ingest_file
from fareplan.sources.trip_file import TripFile
from fareplan.stages.results import StageOutput
from fareplan.store.workdir import Workdir
from fareplan.tasks.stage import stage


@stage()
def ingest(
    out: StageOutput, file: TripFile, source: Reading, shapes: tuple[Path, ...] = ()
) -> None:
    """Load one trip file through DuckDB into the canonical shape."""
    trips, unreadable = out / "trips.parquet", out / "unreadable.csv"
    try:
        summary = ingest_file(
            out.database, file.paths, source, shapes[0] if shapes else None, trips, unreadable
        )
    except TooManyUnreadable as error:
        raise with_saved_rows(str(error), unreadable, file, out.workdir) from None
    out.write("summary.json", summary)


def with_saved_rows(refusal: str, rows: Path, file: TripFile, workdir: Workdir) -> InputError:
    """A run that stops has no folder, so its unreadable rows are saved in the work folder."""
    workdir.unreadable.mkdir(parents=True, exist_ok=True)
    saved = shutil.copyfile(rows, workdir.unreadable / f"{file.paths[0].name}.csv")
    return InputError(f"{refusal} They are saved, with the reasons, in {saved}.")
