from fareplan.sources.sample import write_sample
from fareplan.stages.results import StageOutput
from fareplan.tasks.stage import stage


@stage()
def sample(out: StageOutput) -> None:
    """Generate the built-in month of synthetic trips."""
    write_sample(out / "sample.parquet")
