import shutil

from fareplan.errors import InputError
from fareplan.settings.source import Reading
from fareplan.sources.ingest import TooManyUnreadable, ingest_file
from fareplan.stages.results import StageOutput, TripFile
from fareplan.tasks.stage import stage


@stage()
def ingest(out: StageOutput, file: TripFile, source: Reading) -> None:
    """Load one trip file through DuckDB into the canonical shape."""
    assert file.path is not None
    unreadable = out / "unreadable.csv"
    try:
        with out.database() as db:
            summary = ingest_file(db, file.path, source, out / "trips.parquet", unreadable)
    except TooManyUnreadable as error:
        out.workdir.unreadable.mkdir(parents=True, exist_ok=True)
        saved = shutil.move(unreadable, out.workdir.unreadable / f"{file.path.name}.csv")
        raise InputError(f"{error} They are saved, with the reasons, in {saved}.") from None
    out.write("summary.json", summary)
