"""What a run's figures rest on, and whose word that is."""

from collections.abc import Iterator
from operator import attrgetter

from fareplan.report.formats import Table
from fareplan.report.record import Assumption, RunRecord
from fareplan.report.trips import peak_in_words
from fareplan.settings.root import Settings

PAPER, OURS, _YOURS = "The paper", "Our assumption", "Your settings"


def are_defaults(settings: Settings, *keys: str) -> bool:
    defaults = Settings()
    return all(attrgetter(key)(settings) == attrgetter(key)(defaults) for key in keys)


def assumptions_table(record: RunRecord) -> Table:
    assumptions = (*record.own_assumptions(), *_about_demand(record))
    rows = tuple(
        (label, text, whose if are_defaults(record.settings, *keys) else _YOURS)
        for label, text, whose, keys in assumptions
    )
    return Table("Assumptions", ("", "Taken as", "Source"), rows, labels=3)


def _about_demand(record: RunRecord) -> Iterator[Assumption]:
    settings, areas = record.settings, record.settings.areas
    yield "Cleaning", f"The '{settings.cleaning.rules}' rules", OURS, ("cleaning",)
    yield "Peak", peak_in_words(settings.periods), PAPER, ("periods",)
    low = f"The lowest {areas.low_classes} of {areas.classes} classes of zones"
    if areas.low_max_trips is not None:
        low = f"Zones with up to {areas.low_max_trips:,g} pick-ups a month"
    yield "Low demand", low, OURS, ("areas",)
    if not record.extent.has_customers:
        dealt = "Synthetic: trips are dealt to commuters, professionals and casual users"
        yield "Customers", dealt, OURS, ("assignment",)
    tables = [table for source in record.sources for table in source.summary.tables]
    if any(table.zone_kind == "h3" for table in tables):
        cells = f"H3 cells of resolution {settings.source.h3_resolution}"
        yield "Zones", cells, OURS, ("source.h3_resolution",)
    for speed in {table.assumed_speed_kmh for table in tables if table.usable} - {None}:
        yield "Distances", f"Not measured: duration at {speed:g} km/h", _YOURS, ()
    if any(source.summary.is_tlc for source in record.sources):
        yield "Demand", "Taxi trips stand in for carsharing trips", PAPER, ()
