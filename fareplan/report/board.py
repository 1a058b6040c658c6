"""The report's first page: one sheet for a reader who decides, and knows nothing of the model."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from textwrap import shorten

from fareplan.pricing.plans.money import rounded
from fareplan.report.formats import ARROW, Table, change, count, counted, signed
from fareplan.report.shading import LESS, MORE

MONTHS_A_YEAR = 12
# What fits on the sheet. A table of many plans takes its whole width, and has fewer rows.
_MOST_ROWS, _MOST_WIDE_ROWS, _MOST_NARROW_PLANS = 24, 11, 3
_MOST_CAUTIONS, _LONGEST_TEXT = 2, 260
_ELSEWHERE = "The analyst's part says when each price applies."
# A key with a point or an underscore in it, or the name of a section.
_KEY = r"(?:key '|'[a-z_]+[._\[][^' ]*'|\[[a-z_]+\]|\b(?:rules|menu|model|market)\.[a-z_]+)"


@dataclass(frozen=True)
class Step:
    """A row of the bridge. Its bar lies between two places, in percent of the width."""

    label: str
    text: str
    left: float
    right: float
    colour: str = ""  # none for the profit at either end, which is a line


@dataclass(frozen=True)
class Board:
    """Money is for a year, except in prices and bills."""

    headline: str
    lead: str
    prices: Table
    unchanged: Table | None
    bridge: Sequence[Step]
    bridge_note: str
    who_pays: Sequence[tuple[str, float, str]]
    who_pays_note: str
    typical: Table | None
    rests_on: Sequence[str]
    cars: str = ""

    @property
    def is_wide(self) -> bool:
        return _is_wide(self.prices)


def result_in_words(today: float, new: float, unit: str, than: str = "") -> str:
    """What a table does, to follow its name. `unit` is such as "EUR a year", and `than` may
    follow "more".

    A loss is called a loss, and no percentage is taken of it.
    """
    before, gain = rounded(today), rounded(new - today)
    after = before + gain  # as the bridge has it
    if min(before, after) >= 0:
        more = "more" if gain >= 0 else "less"
        return f"earns {count(abs(gain))} {unit} {more}{than} ({change(today, new)})"
    if after >= 0:
        return f"turns a loss of {count(-before)} {unit} into a profit of {count(after)}"
    if before >= 0:
        return f"turns a profit of {count(before)} {unit} into a loss of {count(-after)}"
    less = "less" if gain >= 0 else "more"
    return f"still loses {count(-after)} {unit}, which is {count(abs(gain))} {less} than today's"


def whole_parts(parts: Sequence[float], total: float) -> list[int]:
    """Whole numbers in the parts' proportions that add up to the total, once that is rounded."""
    exact = [part * total / (sum(parts) or 1) for part in parts]
    whole = [math.floor(each) for each in exact]
    by_remainder = sorted(range(len(parts)), key=lambda k: whole[k] - exact[k])
    for k in by_remainder[: int(rounded(sum(exact))) - sum(whole)]:
        whole[k] += 1
    return whole


def bridge_steps(today: float, steps: Mapping[str, float]) -> list[Step]:
    """Of monthly amounts. They are rounded so that the figures shown add up."""
    levels = [rounded(MONTHS_A_YEAR * gained) for gained in accumulate(steps.values(), initial=0)]
    low, span = min(levels), max(levels) - min(levels) or 1
    at = [100 * (level - low) / span for level in levels]
    bars = [
        Step(
            label,
            signed(end - start),
            min(at[n : n + 2]),
            max(at[n : n + 2]),
            LESS if end >= start else MORE,
        )
        for n, (label, start, end) in enumerate(zip(steps, levels, levels[1:], strict=False))
    ]
    first = rounded(MONTHS_A_YEAR * today)
    last = first + levels[-1]
    return [
        Step("Today's loss" if first < 0 else "Today's profit", count(first), at[0], at[0]),
        *bars,
        Step("New loss" if last < 0 else "New profit", count(last), at[-1], at[-1]),
    ]


def _is_wide(prices: Table) -> bool:
    return len(prices.header) - 1 > _MOST_NARROW_PLANS


def on_one_sheet(prices: Table) -> Table:
    """Of a long table, the rows in which a price moves are the last to be left out."""
    most = _MOST_WIDE_ROWS if _is_wide(prices) else _MOST_ROWS
    if len(prices.rows) <= most:
        is_short = len(prices.note) <= _LONGEST_TEXT
        return prices if is_short else replace(prices, note=_ELSEWHERE)
    heading, needs = None, []  # a class's row needs that class's name above it
    for n, row in enumerate(prices.rows):
        if any(row[1:]):
            needs.append((ARROW not in "".join(row), {n} if heading is None else {heading, n}))
        else:
            heading = n
    kept: set[int] = set()
    for _, places in sorted(needs, key=lambda need: need[0]):
        if len(kept | places) <= most:
            kept |= places
    note = f"The analyst's part has all, with {counted(len(prices.rows) - len(kept), 'more row')}."
    return replace(prices, rows=tuple(prices.rows[n] for n in sorted(kept)), note=note)


def in_plain_words(cautions: Sequence[str]) -> list[str]:
    """The first few, without their settings keys and the sentences that need those."""
    plain = []
    for caution in cautions:
        text = re.sub(rf" \([^()]*{_KEY}[^()]*\)", "", caution)
        sentences = [
            f"{s.partition(':')[0]}." if re.search(_KEY, s) else s
            for s in re.split(r"(?<=\.) (?=[A-Z])", text)
        ]
        if not re.search(_KEY, sentences[0]):
            plain.append(" ".join(s for s in sentences if not re.search(_KEY, s)))
    shown = list(map(_short, plain[:_MOST_CAUTIONS]))
    if left := len(cautions) - len(shown):
        shown.append(f"The analyst's part has {left} more.")
    return shown


def _short(caution: str) -> str:
    """A long one loses its list of cases, or else its end."""
    if len(caution) > _LONGEST_TEXT and ": " in caution:
        caution = f"{caution.partition(': ')[0]}."
    return shorten(caution, _LONGEST_TEXT, placeholder=" …")
