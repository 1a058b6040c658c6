"""`report.html`: one file that needs nothing else, and runs no script."""

import base64
from collections.abc import Mapping
from dataclasses import dataclass

from fareplan.pricing.plan import PAPER_PRICES
from fareplan.report import formats
from fareplan.report import trips as run_tables
from fareplan.report.assumptions import assumptions_table, costs_in_words, inputs_table
from fareplan.report.calibrated import advice as advice_tables
from fareplan.report.calibrated.charts import bill_bars
from fareplan.report.environment import templates
from fareplan.report.folder.zone_map import zone_map
from fareplan.report.record import PaperRecord, RunRecord
from fareplan.trips.classification import INTERVAL_STARTS, peak_share

_MOST_ZONE_BARS = 30
_BLUE, _RED, _GREEN, _ORANGE = (23, 89, 127), (165, 40, 30), (30, 110, 60), (214, 125, 45)


@dataclass(frozen=True)
class Cell:
    text: str
    style: str
    marked: bool = False


def data_uri(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()


def render_report(record: RunRecord, pictures: Mapping[str, bytes]) -> str:
    zones, environment = record.classification.zones, templates()
    environment.globals |= {"advice_tables": advice_tables, "run_tables": run_tables}
    environment.globals |= {
        "bill_bars": bill_bars,
        "inputs_table": inputs_table,
        "costs_in_words": costs_in_words,
    }
    return environment.get_template(f"{record.settings.model.kind}.html").render(
        run=record,
        assumptions=assumptions_table(record),
        pictures={name: data_uri(png) for name, png in pictures.items()},
        coefficients=_coefficient_cells(record) if isinstance(record, PaperRecord) else [],
        coefficient_labels=["Joining", *(kind.short_label for kind in PAPER_PRICES.values())],
        intervals=[
            f"{a:02}–{b:02}"
            for a, b in zip(INTERVAL_STARTS, (*INTERVAL_STARTS[1:], 1), strict=True)
        ],
        demand=_demand_cells(record),
        demand_scale=_scale(_BLUE),
        coefficient_scale=[*_scale(_RED)[:0:-1], *_scale(_GREEN)],
        map=zone_map(record.geography.rings, [zone.id for zone in zones]),
        ranked_zones=zones[:_MOST_ZONE_BARS],
        zone_colours=(colours := _zone_colours(record)),
        legend=_legend(record, colours),
    )


def _tint(colour: tuple[int, int, int], strength: float) -> str:
    return "#" + "".join(f"{round(255 + (part - 255) * strength):02x}" for part in colour)


def _scale(colour: tuple[int, int, int]) -> list[str]:
    return [_tint(colour, step / 4) for step in range(5)]


def _shade(colour: tuple[int, int, int], strength: float) -> str:
    return f"background:{_tint(colour, strength)};color:{'#fff' if strength > 0.68 else '#111'}"


def _coefficient_cells(record: PaperRecord) -> list[list[Cell]]:
    """The paper's Fig. 3. Each kind of coefficient has its own unit, and so its own scale."""
    rows = [{"": s.beta_constant} | s.beta_by_price for s in record.instance.segments]
    part_of = {"": ""} | {name: kind.part_name for name, kind in PAPER_PRICES.items()}

    def cell(name: str, beta: float) -> Cell:
        alike = (
            abs(b) for row in rows for other, b in row.items() if part_of[other] == part_of[name]
        )
        strength = abs(beta) / (max(alike) or 1)
        return Cell(formats.signed(beta, 4), _shade(_GREEN if beta > 0 else _RED, strength))

    return [[cell(name, beta) for name, beta in row.items()] for row in rows]


def _demand_cells(record: RunRecord) -> dict[str, list[Cell]]:
    """The paper's Fig. 1."""
    grid, peak = record.classification.pickups_a_month, peak_share(record.settings.periods)
    busiest = max(map(max, grid))
    return {
        day[:3]: [
            Cell(formats.count(trips), _shade(_BLUE, trips / busiest), marked=share >= 0.5)
            for trips, share in zip(row, shares, strict=True)
        ]
        for day, row, shares in zip(run_tables.DAY_NAMES.values(), grid, peak, strict=True)
    }


def _zone_colours(record: RunRecord) -> dict[tuple[bool, int], str]:
    """Blues for high demand and oranges for low, each darker with the class."""
    colours = {}
    for is_high, colour in ((True, _BLUE), (False, _ORANGE)):
        classes = sorted(
            {z.jenks_class for z in record.classification.zones if z.is_high == is_high}
        )
        for rank, jenks_class in enumerate(classes, start=1):
            colours[is_high, jenks_class] = _tint(colour, 0.15 + 0.85 * rank / len(classes))
    return colours


def _legend(record: RunRecord, colours: dict[tuple[bool, int], str]) -> list[tuple[str, str]]:
    entries = []
    for key in sorted(colours, reverse=True):
        counts = [
            z.pickups_a_month
            for z in record.classification.zones
            if (z.is_high, z.jenks_class) == key
        ]
        span = " to ".join(dict.fromkeys(map(formats.count, (min(counts), max(counts)))))
        entries.append((colours[key], f"Class {key[1]}, {'high' if key[0] else 'low'}: {span}"))
    return entries
