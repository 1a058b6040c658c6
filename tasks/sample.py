from fareplan.sources.sample import write_sample
from fareplan.tasks.stage import Work, stage


@stage()
def sample(work: Work) -> None:
    """Generate the built-in month of synthetic trips."""
    write_sample(work.out / "sample.parquet")
