"""Which stage follows which."""

from collections.abc import Sequence
from pathlib import Path

from fareplan.demand.baseline import baseline_run
from fareplan.demand.cleaning import Extent, Funnel
from fareplan.flows.inputs import Inputs, find_inputs, setting_file
from fareplan.pricing.instance import Rules
from fareplan.report.record import SourceRecord
from fareplan.sources.geography import own_geography
from fareplan.sources.ingest import FileSummary
from fareplan.store.artifacts import Product
from fareplan.store.runs import InputEntry, list_runs
from fareplan.tasks.assess import assess
from fareplan.tasks.assign import assign
from fareplan.tasks.betas import betas
from fareplan.tasks.check import check
from fareplan.tasks.classify import classify
from fareplan.tasks.clean import clean
from fareplan.tasks.ingest import ingest
from fareplan.tasks.parameters import parameters
from fareplan.tasks.report import Background
from fareplan.tasks.segment import segment
from fareplan.tasks.solve import solve
from fareplan.tasks.stage import Run

Made = dict[str, Product]  # each stage's result, by the stage's name


def plan(run: Run) -> tuple[Inputs, Made, Background]:
    """Every stage before the report."""
    geography = own_geography(run.settings.source)
    inputs = find_inputs(run)
    ingested, cleaned = load_trips(run, inputs)
    sources = _sources(run, inputs, ingested)
    files = run.files(cleaned)
    extent, funnel = files.read("extent.json", Extent), files.read("funnel.json", Funnel)
    previous = baseline_run(list_runs(run.workdir), run.settings, extent, funnel, run.scheduled)
    checks = check(run, cleaned, previous)
    made = find_prices(run, model_demand(run, cleaned))
    return (
        inputs,
        made,
        Background(_input_entries(run, inputs), sources, geography, checks, previous),
    )


def foresee(run: Run) -> None:
    """The same stages in a dry run, which only fills the journal."""
    _, cleaned = load_trips(run, find_inputs(run))
    find_prices(run, model_demand(run, cleaned))


def load_trips(run: Run, inputs: Inputs, label: str = "") -> tuple[list[Product], Product]:
    ingested = [ingest(run, name, file=file) for name, file in inputs.items()]
    lookup = setting_file(run, run.settings.source.zone_lookup)
    return ingested, clean(run, label, ingested=ingested, lookup=lookup)


def model_demand(run: Run, cleaned: Product, label: str = "") -> Made:
    classified = classify(run, label, cleaned=cleaned)
    assigned = assign(run, label, cleaned=cleaned)
    segmented = segment(run, label, cleaned=cleaned, assigned=assigned)
    estimated = parameters(
        run, label, cleaned=cleaned, classified=classified, assigned=assigned, segmented=segmented
    )
    own = setting_file(run, run.settings.coefficients.file)
    weighted = betas(run, label, estimated=estimated, coefficients_file=own)
    return {
        "clean": cleaned,
        "classify": classified,
        "assign": assigned,
        "segment": segmented,
        "parameters": estimated,
        "betas": weighted,
    }


def find_prices(run: Run, demand: Made) -> Made:
    made = demand | {"solve": solve(run, estimated=demand["parameters"], weighted=demand["betas"])}
    settings = run.settings
    if settings.current_plans or settings.rules != Rules() or settings.confidence.draws:
        made["assess"] = assess(run, solved=made["solve"])
    return made


def _sources(run: Run, inputs: Inputs, ingested: Sequence[Product]) -> list[SourceRecord]:
    sources = []
    for name, files in zip(inputs, map(run.files, ingested), strict=True):
        summary = files.read("summary.json", FileSummary)
        run.warn(*(f"{name}: {warning}" for warning in summary.warnings))
        sources.append(SourceRecord(name, summary, files["unreadable.csv"]))
    return sources


def _input_entries(run: Run, inputs: Inputs) -> list[InputEntry]:
    source = run.settings.source
    names = filter(None, (source.zone_lookup, source.zone_shapes, run.settings.coefficients.file))
    files = [*inputs.values(), *(run.store.input_file(Path(name)) for name in names)]
    return [InputEntry(path=str(f.path), sha256=f.sha256) for f in files if not isinstance(f, dict)]
