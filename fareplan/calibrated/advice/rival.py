"""Another operator's table over the logged trips: how often, and by how much, ours is dearer."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from fareplan.calibrated.advice.own_bills import NO_PLAN, OwnBills, with_tax
from fareplan.calibrated.fit.instance import CalibratedInstance
from fareplan.calibrated.model.members import Members
from fareplan.calibrated.model.priced_table import Priced
from fareplan.errors import InputError, did_you_mean
from fareplan.pricing.billing.fares import Fares, class_called
from fareplan.pricing.billing.idle_parts import idle_parts, lacking_in_the_log
from fareplan.pricing.billing.trips import Indices, Labels, Mask, Numbers, Trips, dot
from fareplan.pricing.plans.money import Tax
from fareplan.pricing.plans.named_prices import plain_name
from fareplan.pricing.plans.plan import Plan, fee_zones, plan_names
from fareplan.pricing.plans.week import DAY, HOUR
from fareplan.validation import Frozen

ANY_CLASS = ""  # in a pairing of classes: all those that it does not name
_LENGTHS = {  # each with its most minutes
    "Up to 30 min": 30,
    "30 to 60 min": HOUR,
    "1 to 3 hours": 3 * HOUR,
    "3 to 8 hours": 8 * HOUR,
    "8 to 24 hours": DAY,
    "1 to 3 days": 3 * DAY,
    "Over 3 days": math.inf,
}


class Gap(Frozen):
    """For some trips' fares, or some members' monthly bills. Amounts are means, with tax."""

    name: str
    count: float  # of the trips, or of the members in a mean month
    share_dearer: float  # of those, for which ours is
    share_cheaper: float
    yours: float
    rival: float
    dearer_by: float | None  # where ours is
    cheaper_by: float | None


class Rivalry(Frozen):
    bills: Gap
    bills_on_cheapest_plan: Gap  # if members chose among our plans as well as among the rival's
    bills_by_plan: tuple[Gap, ...]
    fares: Gap
    fares_by_length: tuple[Gap, ...]
    fares_by_plan: tuple[Gap, ...]
    rival_plans: dict[str, float]  # the share of the members for whom each is the cheapest
    vehicles: dict[str, str]  # the rival's class for each of the log's, if it has classes
    warnings: tuple[str, ...]


def rivalry(
    instance: CalibratedInstance,
    ours: Sequence[Plan] | None,
    rival: Sequence[Plan],
    rival_tax: Tax,
    classes: Mapping[str, str],
    decimals: int,
) -> Rivalry:
    """`ours` is None for today's table. `classes` pairs the log's classes with the rival's.

    Each member is on their own plan with us, and with the rival on the one plan that is cheapest
    for them over all their months.
    """
    members, terms = instance.members, instance.terms
    _require_zones(rival, terms.fee_zones)
    vehicles = _paired(members.trips, rival, classes)
    guests = _in_classes(members, vehicles)
    their_bills = with_tax(Priced.of(rival, guests).bills, rival_tax)
    their_plan, their_bill = their_bills.argmin(axis=0), their_bills.min(axis=0)
    their_fare = with_tax(_fares(guests, rival, their_plan), rival_tax)

    own, plans = OwnBills.under(instance, ours), ours or instance.current_plans
    plan = np.where(own.own == NO_PLAN, own.cheapest, own.own)
    if (plan == NO_PLAN).any():
        raise InputError(
            "The published table leaves some members no plan that they may take, so they have no "
            "bill to compare. Give --yours today."
        )
    bill, fare = own.on(plan), with_tax(_fares(members, plans, plan), terms.tax)
    each, unit = np.ones(len(fare)), 10.0**-decimals

    def of_bills(name: str, who: Mask | slice = slice(None), bill: Numbers = bill) -> Gap:
        return _gap(name, bill[who], their_bill[who], members.weight[who], unit)

    def of_fares(name: str, which: Mask | slice = slice(None)) -> Gap:
        return _gap(name, fare[which], their_fare[which], each[which], unit)

    names = [*plan_names(plans), "Not known"]
    group = np.where(own.own == NO_PLAN, len(plans), own.own)
    length = np.searchsorted([*_LENGTHS.values()], members.trips.minutes.round(6))
    shares = np.bincount(their_plan, members.weight, len(rival)) / members.weight.sum()
    return Rivalry(
        bills=of_bills("All"),
        bills_on_cheapest_plan=of_bills("All", bill=own.on(own.cheapest)),
        bills_by_plan=tuple(of_bills(*pair) for pair in _groups(names, group)),
        fares=of_fares("All"),
        fares_by_length=tuple(of_fares(*pair) for pair in _groups([*_LENGTHS], length)),
        fares_by_plan=tuple(of_fares(*pair) for pair in _groups(names, group[members.traveller])),
        rival_plans=dict(zip(plan_names(rival), shares.tolist(), strict=True)),
        vehicles=vehicles,
        warnings=tuple(_doubts(rival, guests.trips, own.own)),
    )


def _groups(names: Sequence[str], place: Indices) -> Iterator[tuple[str, Mask]]:
    return ((names[p], place == p) for p in np.flatnonzero(np.bincount(place)).tolist())


def _gap(name: str, ours: Numbers, theirs: Numbers, weight: Numbers, unit: float) -> Gap:
    """Less than half of the currency's smallest `unit` is no difference."""
    more, count = ours - theirs, weight.sum()
    dearer, cheaper = weight * (more >= unit / 2), weight * (more <= -unit / 2)
    return Gap(
        name=name,
        count=count,
        share_dearer=dearer.sum() / count,
        share_cheaper=cheaper.sum() / count,
        yours=dot(weight, ours) / count,
        rival=dot(weight, theirs) / count,
        dearer_by=dot(dearer, more) / dearer.sum() if dearer.any() else None,
        cheaper_by=-dot(cheaper, more) / cheaper.sum() if cheaper.any() else None,
    )


def _fares(members: Members, plans: Sequence[Plan], of_each_member: Indices) -> Numbers:
    fares, place = np.empty(len(members.trips)), of_each_member[members.traveller]
    for p, plan in enumerate(plans):
        if len(rows := np.flatnonzero(place == p)):
            fares[rows] = Fares(plan, members.trips.only(rows)).total
    return fares


def _require_zones(rival: Sequence[Plan], held: Sequence[str]) -> None:
    for zone in fee_zones(rival):
        if plain_name(zone) not in map(plain_name, held):
            raise InputError(
                f"The rival has a fee for the zone '{zone}', and this run does not hold which "
                f"trips start or end there.{did_you_mean(zone, held)} Take that fee out of the "
                "rival's table, or give the zone a fee of 0 in 'current_plans' and run again."
            )


def _paired(trips: Trips, rival: Sequence[Plan], given: Mapping[str, str]) -> dict[str, str]:
    """A class that `given` does not cover is the rival's of the same name."""
    logged = trips.vehicle.names if trips.vehicle else ("",)
    if not (with_classes := [plan for plan in rival if plan.vehicles]):
        if given:
            raise InputError("The rival's table has no vehicle classes, so leave out --vehicle.")
        return {}
    for name in given.keys() - {ANY_CLASS}:
        if plain_name(name) not in map(plain_name, logged):
            known = ", ".join(filter(None, logged)) or "none"
            raise InputError(f"--vehicle names '{name}', but the log's classes are: {known}.")
    plain, paired = {plain_name(ours): theirs for ours, theirs in given.items()}, {}
    offered = list(dict.fromkeys(name for plan in with_classes for name in plan.vehicles or ()))
    for name in logged:
        asked = plain.get(plain_name(name)) or plain.get(ANY_CLASS)
        if not asked and plain_name(name) not in map(plain_name, offered):
            whose = f"your trips in '{name}'" if name else "your trips without a class"
            one = f", or --vehicle '{name}={offered[0]}' for this class alone" if name else ""
            raise InputError(
                f"The rival's vehicle classes are {', '.join(offered)}. Say in which to bill "
                f"{whose}: for example --vehicle '{offered[0]}' for all trips{one}."
            )
        for plan in with_classes:
            paired[name] = class_called(asked or name, plan)
    return paired


def _in_classes(members: Members, paired: Mapping[str, str]) -> Members:
    if not paired:
        return members
    logged = members.trips.vehicle
    names, place = np.unique(list(paired.values()), return_inverse=True)
    places = place[logged.places] if logged else np.zeros(len(members.trips), np.intp)
    vehicle = Labels(tuple(names.tolist()), places)
    return replace(members, trips=replace(members.trips, vehicle=vehicle))


def _doubts(rival: Sequence[Plan], trips: Trips, own_plan: Indices) -> Iterator[str]:
    yield from idle_parts(rival)
    yield from lacking_in_the_log(rival, trips, trips.zones.names if trips.zones else ())
    classes = [name for name in trips.vehicle.names if name] if trips.vehicle else []
    if len(classes) > 1 and not any(plan.vehicles for plan in rival):
        yield (
            "The rival's table has no vehicle classes, so it bills all of yours alike: "
            f"{', '.join(classes)}."
        )
    if without := int((own_plan == NO_PLAN).sum()):
        yield (
            "Members whose plan is not known or is dropped, and who count on the cheapest of yours "
            f"that they may take: {without:,}."
        )
