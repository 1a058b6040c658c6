from pathlib import Path

from fareplan.settings.source import Reading
from fareplan.sources.ingest import ingest_file
from fareplan.sources.trip_file import TripFile
from fareplan.stages.results import StageOutput
from fareplan.tasks.stage import stage


@stage()
def ingest(
    out: StageOutput, file: TripFile, source: Reading, shapes: tuple[Path, ...] = ()
) -> None:
    """Load one trip file through DuckDB into the canonical shape."""
    trips, unreadable = out / "trips.parquet", out / "unreadable.csv"
    zones = shapes[0] if shapes else None
    out.write(
        "summary.json", ingest_file(out.database, file.paths, source, zones, trips, unreadable)
    )
