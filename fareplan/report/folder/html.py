"""`report.html`: one file that needs nothing else, and runs no script."""

from collections.abc import Mapping

from fareplan.report import formats, trips
from fareplan.report.assumptions import assumptions_table
from fareplan.report.board import in_plain_words
from fareplan.report.environment import templates
from fareplan.report.folder.zone_map import zone_map
from fareplan.report.formats import data_uri
from fareplan.report.record import RunRecord
from fareplan.report.shading import BLUE, ORANGE, Cell, scale, shade, tint
from fareplan.trips.classification import INTERVAL_STARTS, peak_share

_MOST_ZONE_BARS = 30


def render_report(record: RunRecord, pictures: Mapping[str, bytes]) -> str:
    zones = record.classification.zones
    return (
        templates()
        .get_template(record.template)
        .render(
            **record.template_values(),
            run=record,
            board_cautions=in_plain_words(record.board_cautions),
            trips=trips,
            assumptions=assumptions_table(record),
            pictures={name: data_uri(png) for name, png in pictures.items()},
            intervals=[
                f"{a:02}–{b:02}"
                for a, b in zip(INTERVAL_STARTS, (*INTERVAL_STARTS[1:], 1), strict=True)
            ],
            demand=_demand_cells(record),
            demand_scale=scale(BLUE),
            map=zone_map(record.geography.rings, [zone.id for zone in zones]),
            ranked_zones=zones[:_MOST_ZONE_BARS],
            zone_colours=(colours := _zone_colours(record)),
            legend=_legend(record, colours),
        )
    )


def _demand_cells(record: RunRecord) -> dict[str, list[Cell]]:
    """The paper's Fig. 1."""
    grid, peak = record.classification.pickups_a_month, peak_share(record.settings.periods)
    busiest = max(map(max, grid))
    return {
        day[:3]: [
            Cell(formats.count(pickups), shade(BLUE, pickups / busiest), marked=share >= 0.5)
            for pickups, share in zip(row, shares, strict=True)
        ]
        for day, row, shares in zip(trips.DAY_NAMES.values(), grid, peak, strict=True)
    }


def _zone_colours(record: RunRecord) -> dict[tuple[bool, int], str]:
    """Blues for high demand and oranges for low, each darker with the class."""
    colours = {}
    for is_high, colour in ((True, BLUE), (False, ORANGE)):
        classes = sorted(
            {z.jenks_class for z in record.classification.zones if z.is_high == is_high}
        )
        for rank, jenks_class in enumerate(classes, start=1):
            colours[is_high, jenks_class] = tint(colour, 0.15 + 0.85 * rank / len(classes))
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
