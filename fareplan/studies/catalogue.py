"""What each study varies. A scenario is the base settings with a few keys changed."""

import json
import tomllib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from fareplan.errors import InputError, did_you_mean
from fareplan.paper.betas import scales
from fareplan.settings.load import changed, parse_override
from fareplan.settings.models import needs_of
from fareplan.settings.pricing import Costs
from fareplan.settings.root import Settings
from fareplan.studies.study import BaseRun, Scenario, Study
from fareplan.studies.trade_offs import fleet_sizes, frontier

_SEGMENT_COUNTS = (2, 4, 10, 18)
_GRIDS = {
    "two levels": ((0, 30), (0, 4), (0.1, 0.6), (0.1, 0.18)),
    "three levels": ((0, 15, 30), (0, 2, 4), (0.1, 0.3, 0.6), (0.1, 0.15, 0.18)),
}
_MULTIPLIERS = {
    "constant": (-1, -0.5, 0.5, 2),
    **dict.fromkeys(("registration", "free_km", "km_fee", "minute_fee"), (0.1, 2, 5, 10)),
}
_ASSUMED_NEST_SCALE = 0.5
_NOT_CALIBRATED = {
    "segments": "it prices each member, with no segments or price levels",
    "capacity": "there 'model.capacity' is a rule that prices must meet, and turns nobody away",
    "betas": "it has no such coefficients, and its report varies the elasticities",
    "plans": "it keeps today's plans",
}
_CAVEATS = {
    "flat-rate": "This overstates what pricing by time and place pays. The model rewards "
    "near-copies of a plan, and minute fees are the cheapest way to make copies differ. "
    "'menu.plans' = 1 shows the gain without that.",
    "segments": "Profits for different numbers of segments do not compare: the rule of thumb "
    "gives each segmentation other coefficients, and so other customers.",
    "fleet": "The fleet follows the members. The model never asks whether it can make the trips.",
    "capacity": "Trips beyond capacity are turned away, and nobody leaves because of that.",
    "betas": "Each row has other customers, so compare what the base table loses, not the profits.",
    "zones": "Another cut makes other trip types, and the rule of thumb then gives them other "
    "coefficients. Compare what the base table loses, not the profits.",
    "plans": "Under plain logit, much of what another plan adds is the reward for a near-copy.",
}
_SAME_MEMBERS = "Every row has the base run's membership elasticity."
_ANY_LOSS = {"rules.max_loss_percent": 100}
_MAY_LOSE = "Unlike the advised table, each row is the best at the best guess, and may risk a loss."
_CALIBRATED_CAVEATS = {
    "frontier": "How many members lower prices bring rests on the membership elasticity.",
    "flat-rate": "No trip moves to a cheaper hour or zone in this model.",
    "fleet": _SAME_MEMBERS,
    "zones": "Another cut also moves trips to another 'costs.per_minute', so compare what the base "
    f"table loses, not the profits. {_SAME_MEMBERS}",
}
_NOT_IN_SCENARIOS = (
    "source.trips",
    "download",
    "schedule",
    "study",
    "checks",
    "confidence",
    "fleet.chosen",
)


@dataclass(frozen=True)
class _Catalogue:
    """The studies of one model, each with its caveat, and why the others do not apply."""

    model: str
    studies: dict[str, Callable[[Settings], Study]]
    caveats: dict[str, str]
    not_applying: dict[str, str]


def studies_named(
    name: str, settings: Settings, vary: str | None = None, base: BaseRun | None = None
) -> list[Study]:
    """The studies of one command, with every scenario's settings checked."""
    catalogue, goal = _catalogue(settings, base or BaseRun()), settings.model.goal
    names = [*catalogue.studies, *catalogue.not_applying, "all", "sweep"]
    if name not in names:
        hint = did_you_mean(name, names)
        raise InputError(f"There is no study '{name}'.{hint} The studies are {', '.join(names)}.")
    if (name == "sweep") != bool(vary):
        raise InputError("A sweep is `fareplan study sweep --vary KEY=VALUE,VALUE,...`.")
    if vary:
        return [replace(_sweep(settings, vary), goal=goal)]
    if name in catalogue.not_applying:
        raise InputError(
            f"The study '{name}' does not apply to {catalogue.model}: "
            f"{catalogue.not_applying[name]}. "
            f"Its studies are {', '.join(catalogue.studies)} and sweep."
        )
    chosen = (key for key in catalogue.studies if name in (key, "all"))
    studies = (
        replace(catalogue.studies[k](settings), caveat=catalogue.caveats[k], goal=goal)
        for k in chosen
    )
    return [_at_the_best_guess(study, settings) for study in studies]


def _at_the_best_guess(study: Study, settings: Settings) -> Study:
    """A floor on members or cars forbids today's table. Under the default rule against a loss, its
    row would have the table that risks the least, and the rows would not compare."""
    forced = {"rules.min_members_share", "fleet.min_cars"}
    is_default = settings.rules.max_loss_percent is None and not settings.market.gives_an_elasticity
    if not (is_default and study.goal == "profit" and forced & study.scenarios[-1].changes.keys()):
        return study
    scenarios = [replace(s, changes=s.changes | _ANY_LOSS) for s in study.scenarios]
    return replace(study, scenarios=scenarios, caveat=f"{study.caveat} {_MAY_LOSE}")


def studies_left_out(name: str, settings: Settings, base: BaseRun) -> list[str]:
    """A warning for the calibrated model, where `all` is not all of the paper's studies."""
    names = ", ".join(_catalogue(settings, base).not_applying)
    left_out = f"These studies do not apply to the calibrated model: {names}."
    return [left_out] if name == "all" else []


def _catalogue(settings: Settings, base: BaseRun) -> _Catalogue:
    studies: dict[str, Callable[[Settings], Study]]
    if settings.is_calibrated:
        studies = {
            "frontier": lambda s: frontier(s.model.goal, base),
            "flat-rate": lambda _: _flat_rate(()),
            "fleet": lambda s: _fleet(s.next_costs.over(s.costs), "members"),
            "zones": _zones,
        }
        caveats, not_applying = dict(_CALIBRATED_CAVEATS), dict(_NOT_CALIBRATED)
        if settings.model.goal != "profit":
            caveats["frontier"] = "What lower prices bring rests on both elasticities."
        if base.pools:
            studies["fleet"] = lambda s: fleet_sizes(base, s.fleet.max_changes)
            caveats["fleet"] = "No station opens or closes. What a car brings is an estimate."
        elif why := base.why_fixed or ("'fleet.cars' gives it" if settings.fleet.cars else ""):
            del studies["fleet"]
            not_applying["fleet"] = f"its fleet is fixed, since {why}, so a car has no known use"
        return _Catalogue("the calibrated model", studies, caveats, not_applying)
    studies = {
        "flat-rate": lambda _: _flat_rate(_SEGMENT_COUNTS),
        "segments": _segments,
        "fleet": lambda s: _fleet(s.costs, "served_percent"),
        "capacity": _capacity,
        "betas": _betas,
        "zones": _zones,
        "plans": _plans,
    }
    why_not = 'it knows nothing of today\'s members. Set model.kind = "calibrated"'
    return _Catalogue("the paper's model", studies, _CAVEATS, {"frontier": why_not})


def _segments_of(count: int) -> dict[str, Any]:
    # A file of coefficients fits only the segments that it was written for.
    return {"segments.count": count, "coefficients.file": None}


def _held_scales(settings: Settings) -> dict[str, Any]:
    """Scales that followed the grid would change the customers along with the prices."""
    keys = (f"coefficients.{name}_scale" for name in ("registration", "free_km", "km_fee"))
    return dict(zip(keys, scales(settings.menu.levels, settings.coefficients), strict=True))


def _flat_rate(counts: Sequence[int]) -> Study:
    cases = {"Base": dict[str, Any]()} | {f"{k} segments": _segments_of(k) for k in counts}
    rates = {"by time and place": False, "flat": True}
    return Study(
        "flat-rate",
        "Flat minute fees",
        "What do minute fees that depend on time and place earn over one flat fee a plan?",
        [
            Scenario(f"{case}, {rate}", changes | {"menu.flat_minute_fee": flat}, series=rate)
            for case, changes in cases.items()
            for rate, flat in rates.items()
        ],
    )


def _segments(settings: Settings) -> Study:
    attributes = ("registration_fee", "free_km", "km_fee", "minute_fee")
    return Study(
        "segments",
        "Segments and price levels",
        "What do more segments, and a finer grid of prices, change?",
        [
            Scenario(
                f"{count} segments, {name}",
                _segments_of(count)
                | _held_scales(settings)
                | {"menu.levels": dict(zip(attributes, grid, strict=True))},
                count,
                name,
            )
            for name, grid in _GRIDS.items()
            for count in _SEGMENT_COUNTS
        ],
        "Segments",
    )


def _fleet(costs: Costs, also_chart: str) -> Study:
    ratios = [costs.vehicles_a_member * factor for factor in (0.25, 0.5, 1, 2, 4)]
    return Study(
        "fleet",
        "Fleet size",
        "What if a member needs from a quarter to four times as much of a vehicle (VCR)?",
        [Scenario(f"VCR {r:g}", {"costs.vehicles_per_customer": r}, r) for r in ratios],
        "Vehicles per member",
        also_chart,
    )


def _capacity(settings: Settings) -> Study:
    return Study(
        "capacity",
        "Capacity",
        "What if only a part of the demand can be served?",
        [
            Scenario(f"{p}%", {"model.capacity_share": settings.model.capacity_share * p / 100}, p)
            for p in (100, 80, 60, 40, 20)
        ],
        "Capacity, % of the base",
        "profit_per_trip",
    )


def _betas(settings: Settings) -> Study:
    base = settings.coefficients.multipliers
    return Study(
        "betas",
        "Coefficients",
        "What if customers care much less, or much more, about one attribute?",
        [
            Scenario(
                f"β{number} {name.replace('_', ' ')} × {factor:g}",
                {f"coefficients.multipliers.{name}": getattr(base, name) * factor},
            )
            for number, (name, factors) in enumerate(_MULTIPLIERS.items())
            for factor in factors
        ],
    )


def _zones(settings: Settings) -> Study:
    return Study(
        "zones",
        "The cut between high and low demand",
        "What if more or fewer of the Jenks classes count as low demand?",
        [
            Scenario(f"{n} low", {"areas.low_classes": n, "areas.low_max_trips": None}, n)
            for n in range(1, settings.areas.classes)
        ],
        "Classes that count as low demand",
    )


def _plans(settings: Settings) -> Study:
    scale, ours = settings.model.nest_scale, ""
    if scale == 1:
        scale, ours = _ASSUMED_NEST_SCALE, " That scale is our assumption: set model.nest_scale."
    return Study(
        "plans",
        "The number of plans",
        "What is another plan worth? Plain logit counts any near-copy as a new reason to join; "
        f"a nest of scale {scale:g} over the plans corrects that.{ours}",
        [
            Scenario(
                f"{n} {'plans' if n > 1 else 'plan'}, {name}",
                {"menu.plans": n, "model.nest_scale": value},
                n,
                name,
            )
            for name, value in (("plain logit", 1.0), (f"nest {scale:g}", scale))
            for n in range(1, 6)
        ],
        "Plans",
    )


def _sweep(settings: Settings, vary: str) -> Study:
    key, _, text = (part.strip() for part in vary.partition("="))
    if key == "model.goal":
        raise InputError(
            "'model.goal' cannot be swept: every row is told in the unit of one goal. Run once for "
            "each goal, and see `fareplan compare`."
        )
    if key.startswith((*_NOT_IN_SCENARIOS, *needs_of(settings).unused, "model.kind")):
        raise InputError(f"'{key}' does not change a scenario's answer, so it cannot be swept.")
    try:
        values = tomllib.loads(f"values = [{text}]")["values"]
    except tomllib.TOMLDecodeError:
        values = [parse_override(f"{key}={part}")[1] for part in text.split(",")]
    if not values:
        raise InputError(f"--vary {vary}: give the values too, as in costs.fuel_per_km=0.05,0.1.")
    for value in values:
        changed(settings, {key: value})
    numeric = all(type(value) in (int, float) for value in values)
    held = _held_scales(settings) if key == "menu" or key.startswith("menu.levels") else {}
    scenarios = [
        Scenario(
            v if isinstance(v, str) else json.dumps(v, default=str),
            held | {key: v},
            v if numeric else None,
        )
        for v in values
    ]
    return Study("sweep", f"Sweep of {key}", f"What if {key} takes other values?", scenarios, key)
