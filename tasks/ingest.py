import shutil

from fareplan.errors import InputError
from fareplan.settings.source import Reading
from fareplan.sources.ingest import TooManyUnreadable, ingest_file
from fareplan.store.artifacts import InputFile
from fareplan.tasks.stage import Work, stage


@stage()
def ingest(work: Work, file: InputFile, source: Reading) -> None:
    """Load one trip file through DuckDB into the canonical shape."""
    unreadable = work.out / "unreadable.csv"
    try:
        with work.database() as db:
            summary = ingest_file(db, file.path, source, work.out / "trips.parquet", unreadable)
    except TooManyUnreadable as error:
        work.workdir.unreadable.mkdir(parents=True, exist_ok=True)
        saved = shutil.move(unreadable, work.workdir.unreadable / f"{file.path.name}.csv")
        raise InputError(f"{error} They are saved, with the reasons, in {saved}.") from None
    work.write("summary.json", summary)
