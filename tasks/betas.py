from pathlib import Path

from fareplan.paper.betas import Betas, multiplied, recipe_betas
from fareplan.paper.parameters import Demand
from fareplan.pricing.saved.documents import read_coefficients
from fareplan.settings.demand import Recipe
from fareplan.settings.pricing import MenuGrid
from fareplan.stages.results import StageOutput, StageResult
from fareplan.tasks.stage import stage


@stage(estimated=["demand.json"])
def betas(
    out: StageOutput,
    estimated: StageResult,
    coefficients_file: Path | None,
    coefficients: Recipe,
    menu: MenuGrid,
) -> None:
    """The logit coefficients of each segment: the paper's recipe, or the operator's own."""
    segments = estimated.read("demand.json", Demand).segments
    if coefficients_file:
        plain = read_coefficients(coefficients_file, len(segments))
    else:
        plain = recipe_betas(segments, menu.levels, coefficients)
    scaled = tuple(multiplied(row, coefficients.multipliers) for row in plain)
    out.write("betas.json", Betas(segments=scaled, own=coefficients_file is not None))
