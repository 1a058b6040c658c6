"""Charts as PNG. A chart is plain data, so its picture is drawn once and then cached."""

import logging
import textwrap
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fareplan.store.artifacts import Store, digest
from fareplan.store.fingerprint import code_of
from fareplan.validation import Frozen

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = ("#17597f", "#c4631c", "#4f7f3a")
_MARKERS = "osD"
_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "text.parse_math": False,  # a dollar sign is a dollar sign
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#8a949c",
    "grid.color": "#e3e7ea",
    "axes.axisbelow": True,
}


class Series(Frozen):
    name: str = ""
    points: list[tuple[float, float]]


class Surface(Frozen):
    """Values on a grid, [y][x], blue above 0 and orange below, with one point marked."""

    x: tuple[float, ...]
    y: tuple[float, ...]
    values: tuple[tuple[float, ...], ...]
    label: str
    marked: tuple[float, float]
    marked_label: str
    box: tuple[tuple[float, float], tuple[float, float]]  # around that point: its x and its y
    zero_label: str


class Panel(Frozen):
    """Lines, labelled horizontal bars, or a surface."""

    y_label: str
    series: tuple[Series, ...] = ()
    band: tuple[tuple[float, float, float], ...] = ()  # x, low and high, around the first line
    bars: tuple[tuple[str, float], ...] = ()
    bar_colours: tuple[str, ...] = ()
    surface: Surface | None = None


class Chart(Frozen):
    panels: tuple[Panel, ...]
    x_label: str = ""
    x_names: tuple[str, ...] = ()  # of the whole numbers from 0
    marked_x: float | None = None
    shaded_x: tuple[float, float] | None = None
    steps: bool = False
    from_zero: bool = False  # so that a small change looks small


def picture(chart: Chart, store: Store, scratch: Path) -> bytes:
    key = f"chart-{digest([chart.model_dump(mode='json'), code_of(__name__)])}"
    return store.made_once(key, "chart.png", lambda path: draw(chart, path), scratch).read_bytes()


def draw(chart: Chart, path: Path) -> None:
    logging.getLogger("matplotlib").setLevel(logging.ERROR)  # "building the font cache"
    import matplotlib
    from matplotlib.figure import Figure

    height = sum(map(_height, chart.panels)) + 0.5
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings(action="ignore"):  # missing glyphs
        figure = Figure(figsize=(4.8, height), layout="constrained")
        column = figure.subplots(len(chart.panels), sharex=True, squeeze=False)[:, 0]
        for axes, panel in zip(column, chart.panels, strict=True):
            if panel.bars:
                _bars(axes, panel)
            elif panel.surface:
                _surface(axes, panel.surface, panel.y_label)
            else:
                _lines(axes, panel, chart)
        if chart.x_label:
            column[-1].set_xlabel(chart.x_label)
        figure.align_ylabels()
        figure.savefig(path, dpi=170, metadata={"Software": None})


def _height(panel: Panel) -> float:
    return 0.7 + 0.22 * len(panel.bars) if panel.bars else 2.7 if panel.surface else 1.9


def _tick(value: float, _: object = None) -> str:
    return (f"{value:,.0f}" if abs(value) >= 1000 else f"{value:z.4g}").replace("-", "−")


def _bars(axes: "Axes", panel: Panel) -> None:
    labels, values = zip(*panel.bars, strict=True)
    bars = axes.barh(range(len(values)), values, color=panel.bar_colours or _COLOURS[0], height=0.7)
    axes.bar_label(bars, [_tick(value) for value in values], padding=3, fontsize=8)
    axes.set_yticks(
        range(len(values)),
        [
            textwrap.shorten(" ".join(textwrap.wrap(label, 32)), 34, placeholder="…")
            for label in labels
        ],
    )
    axes.set(xlabel=panel.y_label, xticks=[], ylim=(len(values) - 0.4, -0.6))
    axes.margins(x=0.25)


def _surface(axes: "Axes", surface: Surface, y_label: str) -> None:
    from matplotlib.colors import CenteredNorm, LinearSegmentedColormap
    from matplotlib.lines import Line2D
    from matplotlib.ticker import MaxNLocator

    lowest, highest = min(map(min, surface.values)), max(map(max, surface.values))
    levels = MaxNLocator(9).tick_values(min(lowest, 0), max(highest, 0) if highest > lowest else 1)
    colours = LinearSegmentedColormap.from_list("", [_COLOURS[1], "#ffffff", _COLOURS[0]])
    grid = (surface.x, surface.y, surface.values)
    filled = axes.contourf(*grid, levels=levels, cmap=colours, norm=CenteredNorm(0))
    axes.figure.colorbar(filled, ax=axes, label=surface.label, format=_tick)
    style: dict[str, Any] = {"marker": "o", "color": "#111", "markerfacecolor": "#fff", "ls": ""}
    handles = axes.plot(*surface.marked, label=surface.marked_label, clip_on=False, **style)
    (left, right), (bottom, top) = surface.box
    outline = [left, right, right, left, left], [bottom, bottom, top, top, bottom]
    axes.plot(*outline, color="#111", linestyle=":", linewidth=1, scalex=False, scaley=False)
    if lowest < 0 < highest:
        axes.contour(*grid, levels=[0], colors="#111", linewidths=1.5)
        handles.append(Line2D([], [], color="#111", label=surface.zero_label))
    place: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderpad": 0}
    axes.legend(handles=handles, frameon=False, ncols=2, **place)
    axes.set_ylabel(y_label)


def _lines(axes: "Axes", panel: Panel, chart: Chart) -> None:
    from matplotlib.ticker import MaxNLocator

    for series, colour, marker in zip(panel.series, _COLOURS, _MARKERS, strict=False):
        x, y = [x for x, _ in series.points], [y for _, y in series.points]
        style = "steps-post" if chart.steps else "default"
        axes.plot(
            x, y, color=colour, marker=marker, markersize=3.5, label=series.name, drawstyle=style
        )
    if panel.band:
        at, low, high = zip(*panel.band, strict=True)
        axes.fill_between(at, low, high, color=_COLOURS[0], alpha=0.18, linewidth=0)
    if chart.from_zero:
        axes.set_ylim(0, axes.get_ylim()[1] * 1.08)
    if chart.marked_x is not None:
        axes.axvline(chart.marked_x, color=_COLOURS[1], linestyle="--", linewidth=1)
    if chart.shaded_x:
        axes.axvspan(*chart.shaded_x, color=_STYLE["grid.color"], alpha=0.7, linewidth=0, zorder=0)
    names, above = ([line.name for line in each.series] for each in (panel, chart.panels[0]))
    if len(names) > 1 and (panel is chart.panels[0] or names != above):
        axes.legend(
            frameon=False, ncols=len(names), loc="lower left", bbox_to_anchor=(0, 1), borderpad=0
        )
    whole = all(x == int(x) for series in panel.series for x, _ in series.points)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=whole, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(_tick)
    if chart.x_names:
        named = range(0, len(chart.x_names), -(-len(chart.x_names) // 6))
        axes.set_xticks(named, [chart.x_names[x] for x in named])
    axes.yaxis.set_major_locator(MaxNLocator(5))
    axes.yaxis.set_major_formatter(_tick)
    axes.set_ylabel(panel.y_label)
    axes.grid(axis="y")
