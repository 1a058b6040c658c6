from fareplan.samples.operator import write_operator
from fareplan.samples.taxis import write_sample
from fareplan.stages.results import StageOutput
from fareplan.tasks.stage import stage


@stage()
def sample(out: StageOutput, kind: str) -> None:
    """Generate built-in synthetic trips: a month of taxis, or an operator's bookings."""
    write = write_operator if kind == "operator" else write_sample
    write(out / "sample.parquet")
