from fareplan.samples.operator import write_operator
from fareplan.samples.stations import write_calendar, write_stations
from fareplan.samples.taxis import write_sample
from fareplan.stages.results import StageOutput
from fareplan.tasks.stage import stage


@stage()
def sample(out: StageOutput, kind: str) -> None:
    """Generate built-in synthetic trips: a month of taxis, or an operator's bookings."""
    if kind == "second-year":
        from fareplan.samples.second_year import write_second_year  # it loads SciPy and Polars

        write_second_year(out / "sample.parquet")
    else:
        writers = {
            "operator": write_operator,
            "station-based": write_stations,
            "stations": write_calendar,
        }
        writers.get(kind, write_sample)(out / "sample.parquet")
