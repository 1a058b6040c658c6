"""Which of today's plans a name in the operator's files stands for."""

from collections.abc import Mapping, Sequence

from fareplan.errors import InputError, did_you_mean, some_of
from fareplan.pricing.plans.named_prices import plain_name
from fareplan.store.database import Database

_MOST_NAMED = 5


def place_of(text: str, names: Sequence[str]) -> int | None:
    """From 1. Case and spacing do not matter, unless two plans differ in nothing else."""
    alike = [p for p, name in enumerate(names, start=1) if plain_name(name) == plain_name(text)]
    return names.index(text) + 1 if text in names else alike[0] if len(alike) == 1 else None


def places_in_the_log(db: Database, names: Sequence[str], is_a_guess: bool) -> dict[str, int]:
    """Of each plan that `clean_trips` names.

    A column that `is_a_guess` holds something else, unless most trips have one of today's plans.
    """
    trips = dict(
        db.rows("SELECT plan, count(*) FROM clean_trips WHERE plan IS NOT NULL GROUP BY plan")
    )
    on_a_plan = sum(count for text, count in trips.items() if place_of(text, names))
    if is_a_guess and on_a_plan <= sum(trips.values()) / 2:
        return {}
    remedy = (
        "Add what is missing to 'current_plans', or leave its trips out with 'source.drop'. If "
        "that column is no plan at all, set 'source.columns.plan' to \"\"."
    )
    return places_of(trips, names, "The log", "trip", remedy)


def places_of(
    counts: Mapping[str, int], names: Sequence[str], origin: str, noun: str, remedy: str
) -> dict[str, int]:
    places = {text: place_of(text, names) for text in sorted(counts, key=lambda t: (-counts[t], t))}
    unknown = [text for text, place in places.items() if place is None]
    if unknown:
        named = [
            f"'{text}' ({counts[text]:,} {noun}{'s' * (counts[text] != 1)})" for text in unknown
        ]
        raise InputError(
            f"{origin} has plans that are not among today's: {some_of(named, _MOST_NAMED)}."
            f"{did_you_mean(unknown[0], names, 0.7)} {remedy}"
        )
    return {text: place for text, place in places.items() if place}
