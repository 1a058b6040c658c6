"""Business rules: their settings, what they may refer to, and each of them in words."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    field_validator,
    model_validator,
)

from fareplan.errors import InputError, did_you_mean
from fareplan.pricing.plans.new_parts import cap_called, clock_rate_in, times_in
from fareplan.pricing.plans.parts import Price, kind_of
from fareplan.pricing.plans.plan import PARTS, PRICES, Plan, plan_names, prices_in
from fareplan.validation import Amount, Frozen, Number, Whole

PlanCount = Annotated[Whole, Field(ge=1)]
PlanName = Annotated[
    Annotated[PlanCount, Tag("<number>")] | Annotated[str, Tag("<name>")],
    Discriminator(lambda value: "<name>" if isinstance(value, str) else "<number>"),
]
Step = Annotated[Number, Field(ge=1e-4, le=1e6)]


def _as_a_list(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


Endings = Annotated[
    tuple[Annotated[Number, Field(ge=0, lt=1e6)], ...],
    BeforeValidator(_as_a_list),
    Field(min_length=1),
]


def _is_of_an_entry(name: str) -> bool:
    """Such names depend on the table, so they are checked against it later."""
    is_a_rate = name in PRICES and PRICES[name].trip_type is not None
    return is_a_rate or "." in name or name.startswith(("cap_", "km_fee_from_", "price", "fee"))


class Limit(Frozen):
    """Fixes or bounds one attribute, of every plan or of one: by its name, or counted from 1."""

    plan: PlanName | None = None
    attribute: str
    equals: Amount | None = None
    at_least: Amount | None = None
    at_most: Amount | None = None

    def place_among(self, names: Sequence[str]) -> int | None:
        """From 0. None for a limit on every plan, and for a name that is not among these."""
        if self.plan in names:
            return names.index(self.plan)
        number = str(self.plan).removeprefix("Plan ")
        return int(number) - 1 if number.isdecimal() and int(number) else None

    def holds_for(self, place: int, current_plans: Sequence[Plan]) -> bool:
        return self.plan is None or self.place_among(plan_names(current_plans)) == place

    def is_about(self, price: Price) -> bool:
        """A limit on a rate holds for a plan that states its rate in another unit too."""
        (kind, trip_type), own = kind_of(self.attribute), kind_of(price.name)
        return kind == own[0] and trip_type in (None, own[1])

    @field_validator("attribute")
    @classmethod
    def _known(cls, attribute: str) -> str:
        known = list(PRICES | PARTS)
        if attribute not in known and not _is_of_an_entry(attribute):
            hint = did_you_mean(attribute, known) or f" Choose from {', '.join(PARTS)}"
            raise ValueError(f"is not an attribute of a plan.{hint}")
        return attribute

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.equals is None) == (self.at_least is None and self.at_most is None):
            raise ValueError("needs either 'equals', or 'at_least' and/or 'at_most'")
        return self


def _a_fee(name: str) -> str:
    fees = [part_name for part_name, part in PARTS.items() if part.is_fee]
    if name not in fees and not _is_of_an_entry(name):
        hint = did_you_mean(name, fees) or f" Choose from {', '.join(fees)}"
        raise ValueError(f"is not a fee of a plan.{hint}")
    return name


class Rule(NamedTuple):
    """Declares a field of `Rules`. Reports, costs and the paper's refusal follow from it."""

    about: str  # to follow "outside the rules on"
    words: str = ""  # the rule itself, with its `{value}`, or that as a `{percent}` or `{money}`
    only_calibrated: bool = False  # the paper's model does not have it


_FeeName = Annotated[str, AfterValidator(_a_fee)]
_ProfitFloor = Annotated[
    Annotated[Number, Field(ge=-1e9, le=1e9), Tag("<number>")]
    | Annotated[Literal["today"], Tag("<word>")],
    Discriminator(lambda value: "<word>" if str(value).isalpha() else "<number>"),
]


class Rules(Frozen):
    """Business rules that every price table must meet. The paper has none."""

    keep: Annotated[tuple[str, ...], Rule("the plans that stay as they are")] = Field(
        (), description="Names of current plans that stay as they are."
    )
    limits: Annotated[tuple[Limit, ...], Rule("the limits of single prices")] = Field(
        (), description='Such as [{ plan = "Basic", attribute = "registration_fee", equals = 0 }].'
    )
    no_dominated_plan: Annotated[
        bool, Rule("each plan having an advantage", "no plan is dominated by another")
    ] = Field(
        False, description="No plan may be as dear as another, or dearer, on every attribute."
    )
    off_peak_not_dearer: Annotated[
        bool, Rule("off-peak rates", "off-peak is never dearer than peak")
    ] = Field(False, description="In each area, the off-peak minute fee is at most the peak one.")
    max_price_change_percent: Annotated[
        Amount | None, Rule("how far a price may move", "no fee moves more than {value:g}%")
    ] = Field(
        None,
        description="No fee moves further from the current plan's. In the calibrated model, 30.",
        examples=[20],
    )
    keep_price_order: Annotated[
        bool,
        Rule(
            "the order of prices", "the plans keep their order in each price", only_calibrated=True
        ),
    ] = Field(
        False, description="Calibrated model: a price not above another plan's today stays so."
    )
    price_step: Annotated[
        dict[_FeeName, Step], Rule("round prices", "prices are round", only_calibrated=True)
    ] = Field({}, description="Calibrated model: round prices, such as { registration_fee = 0.5 }.")
    price_endings: Annotated[
        dict[_FeeName, Endings],
        Rule("price endings", "prices have the given endings", only_calibrated=True),
    ] = Field(
        {}, description="Calibrated model: how prices end, such as { registration_fee = [0.9, 0] }."
    )
    max_changes: Annotated[
        Annotated[Whole, Field(ge=0)] | None,
        Rule(
            "how many prices may move",
            "at most {value} of the prices may move",
            only_calibrated=True,
        ),
    ] = Field(None, description="Calibrated model: the most prices that may move.", examples=[6])
    min_members_share: Annotated[
        Amount | None,
        Rule(
            "keeping members",
            "members stay at {percent:g}% of today's or more",
            only_calibrated=True,
        ),
    ] = Field(
        None,
        description="Calibrated model: the fewest members, as a share of today's.",
        examples=[0.98],
    )
    max_bill_rise_percent: Annotated[
        Amount | None,
        Rule(
            "how far bills may rise",
            "95% of members pay at most {value:g}% more",
            only_calibrated=True,
        ),
    ] = Field(
        None,
        description="Calibrated model: 95% of members pay at most this much more for their trips.",
        examples=[10],
    )
    min_trips_share: Annotated[
        Amount | None,
        Rule(
            "keeping trips", "trips stay at {percent:g}% of today's or more", only_calibrated=True
        ),
    ] = Field(
        None, description="Calibrated model: the fewest trips, as a share of today's.", examples=[1]
    )
    min_profit: Annotated[
        _ProfitFloor | None,
        Rule("the least profit", "profit is at least {money}", only_calibrated=True),
    ] = Field(
        None,
        description='Calibrated model: the least profit a month, or "today". 0 is breaking even. '
        'Unset: "today" for the goals trips and members.',
        examples=[0],
    )
    max_loss_percent: Annotated[
        Amount | None,
        Rule(
            "what it could lose",
            "nowhere in its range does it lose more than {value:g}% of today's revenue",
            only_calibrated=True,
        ),
    ] = Field(
        None,
        description="Calibrated model: the most that a table may lose anywhere in its range, in "
        "percent of today's revenue. 100 is no limit. Unset: 0, but no limit if an elasticity is "
        "given or the goal is not profit.",
        examples=[1],
    )

    @property
    def in_force(self) -> dict[str, Rule]:
        fields = type(self).model_fields
        return {
            key: rule for key, rule in RULES.items() if getattr(self, key) != fields[key].default
        }

    def __hash__(self) -> int:
        """An instance can be a key, which pydantic's own hash of `price_step` would prevent."""
        return hash((self.keep, self.limits, frozenset(self.price_step.items())))


RULES = {
    key: declared
    for key, field in Rules.model_fields.items()
    for declared in field.metadata
    if isinstance(declared, Rule)
}
# What a fault's text may cite in place of a rule's key.
_ALSO_CITED = {
    r"' would open it": "new kinds of charge",
    r"model\.capacity": "the fleet's capacity",
    r"fleet\.min_availability": "finding a car",
    r"fleet\.m": "the number of cars",
    r"table\.flat_minute_fee|\('clock_rates'\)|\('vehicles'\)|^eqs\. 45-46": "a single time rate",
    r"\('current_plans'\)": "keeping allowances and billing steps",
    r"^eqs\. 2-5": "price levels",
    r"^eq\. 18": "how much plans must differ",
}


def rule_behind(departure: str) -> str:
    """In words that need no settings. Only a fault in the number of plans cites nothing."""
    others = (words for cited, words in _ALSO_CITED.items() if re.search(cited, departure))
    own = (RULES[key].about for key in re.findall(r"rules\.(\w+)", departure) if key in RULES)
    return next(chain(others, own), "which plans there are")


def check_references(rules: Rules, current: tuple[Plan, ...], plans: int) -> None:
    """Refuse rules that speak of plans which do not exist."""
    names = plan_names(current)
    if len(set(names)) < len(names):
        raise InputError("Two of the 'current_plans' have the same name. Give each its own.")
    for name in rules.keep:
        if name not in names:
            hint = did_you_mean(name, names) or " Add it to 'current_plans'."
            raise InputError(f"'rules.keep' names '{name}', which is not a current plan.{hint}")
    if len(set(rules.keep)) > plans:
        raise InputError(f"'rules.keep' names more plans than the {plans} in the table.")
    if rules.max_price_change_percent is not None and not current:
        raise InputError("'rules.max_price_change_percent' needs 'current_plans' to compare with.")
    for index, limit in enumerate(rules.limits):
        key, place = f"'rules.limits[{index}].plan'", limit.place_among(names)
        if limit.plan is not None and place is None:
            hint = did_you_mean(str(limit.plan), names) or " Give one's name, or a plan's number."
            raise InputError(f"{key} names '{limit.plan}', which is not a current plan.{hint}")
        if place is not None and place >= plans:
            raise InputError(f"{key} is {limit.plan}, but the table has {plans} plans.")
        own = prices_in([plan for p, plan in enumerate(current) if place in (None, p)])
        is_known = limit.attribute in PRICES | PARTS or any(map(limit.is_about, own))
        may_open = clock_rate_in(limit.attribute) in times_in(current) or cap_called(
            limit.attribute, 1
        )
        if not (is_known or may_open):
            raise _no_such_price(f"rules.limits[{index}].attribute", limit.attribute, own)
    for key in ("price_step", "price_endings"):
        for name in getattr(rules, key).keys() - (PRICES | PARTS).keys():
            is_opened = any(kind_of(name) == kind_of(limit.attribute) for limit in rules.limits)
            if not (
                is_opened or any(price.setting_in({name: True}) for price in prices_in(current))
            ):
                raise _no_such_price(f"rules.{key}", name, prices_in(current))


def _no_such_price(key: str, name: str, known: Sequence[Price]) -> InputError:
    names = list(dict.fromkeys(price.group for price in known))
    hint = did_you_mean(name, names) or f" They have {', '.join(names) or 'none'}."
    if key.startswith("rules.limits"):
        hint += (
            " A limit can also open 'weekend.hour_fee', 'night.hour_fee' or a cap such as "
            "'cap_168h'. For any other new part, give a table that has it as 'menu.start'."
        )
    return InputError(f"'{key}' names '{name}', which is no price of today's plans.{hint}")


ALL_THE_RULES = "all the rules together"


class Lifted(NamedTuple):
    """A rule in force, and the rules that are left without it."""

    text: str  # for messages and JSON: it ends with the setting's key
    label: str  # for a reader
    rest: Rules


def each_rule(rules: Rules) -> Iterator[Lifted]:
    def lifted(key: str, value: object, words: str, label: str = "") -> Lifted:
        label, rest = label or words, rules.model_copy(update={key: value})
        return Lifted(f"{words} (rules.{key})", label[0].upper() + label[1:], rest)

    for name in rules.keep:
        yield lifted("keep", tuple(n for n in rules.keep if n != name), f"keep plan '{name}'")
    for limit in rules.limits:
        yield lifted("limits", tuple(n for n in rules.limits if n != limit), *_in_words(limit))
    for key, rule in rules.in_force.items():
        if rule.words:
            value = getattr(rules, key)
            number = value if isinstance(value, int | float) else 0
            money = "today's" if value == "today" else f"{number:,.0f} a month"
            words = rule.words.format(value=value, percent=100 * number, money=money)
            if key == "max_loss_percent" and not number:
                words = "it may not lose anywhere in its range"
            yield lifted(key, Rules.model_fields[key].default, words)


def liftings(rules: Rules, never_lifted: Rules | None = None) -> list[Lifted]:
    """Each rule alone, and before them all the rules together if there are several."""
    least = never_lifted or Rules()
    own = least.model_dump(exclude_defaults=True).items()
    each = [rule for rule in each_rule(rules) if own <= rule.rest.model_dump().items()]
    return [Lifted(ALL_THE_RULES, ALL_THE_RULES.capitalize(), least)] * (len(each) > 1) + each


def _in_words(limit: Limit) -> tuple[str, str]:
    bounds = {"exactly": limit.equals, "at least": limit.at_least, "at most": limit.at_most}
    demands = " and ".join(f"{k} {value:.10g}" for k, value in bounds.items() if value is not None)
    owner = "every plan" if limit.plan is None else f"plan {limit.plan!r}"
    known = PRICES.get(limit.attribute) or PARTS.get(limit.attribute)
    label = known.label.lower() if known else limit.attribute
    return f"the {limit.attribute} of {owner} is {demands}", f"{owner}, {label}: {demands}"
