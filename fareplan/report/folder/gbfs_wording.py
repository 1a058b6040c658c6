"""The texts of the GBFS feed's entries."""

import re
from collections.abc import Iterator, Sequence

from fareplan.pricing.plans.distance import MILES, DistanceUnit, distance_unit
from fareplan.pricing.plans.money import decimals_of, rounded
from fareplan.pricing.plans.parts import KM_IN_A_MILE
from fareplan.pricing.plans.plan import Plan
from fareplan.pricing.plans.tariff import Distance, Offer, Rated, Tariff, Time, by_trip_type
from fareplan.report.formats import price
from fareplan.settings.demand import DAYS
from fareplan.settings.gbfs import BLANK
from fareplan.settings.root import Settings

_IN_MINUTES = ("minimum_minutes", "free_minutes", "time_step")
_IN_MILES = {
    "km_fee": "mile_fee",
    "free_km": "free_miles",
    "tier_km_fee": "tier_mile_fee",
    "free_km_per_day": "free_miles_per_day",
}


def own_name(plan: Plan) -> str | None:
    """None for a name that is only the plan's place in the table."""
    return None if re.fullmatch(r"(Plan \d+)?", plan.name or "") else plan.name


def needless_phrases(plans: Sequence[Plan]) -> set[str]:
    """Those for parts that none of the plans has."""
    tariffs = [x for plan in plans for x in (plan, *plan.tariffs.values())]
    holders: list[Time] = [*tariffs, *(offer for x in tariffs for offer in x.offers or ())]
    holders_and_rates = [*holders, *(rate for x in holders for rate in x.clock_rates or ())]
    used = {key for holder in holders_and_rates for key, value in holder if value is not None}
    used |= {"tier_km_fee"} if "km_bands" in used else set()
    if any(distance_unit([plan]) == MILES for plan in plans):
        used |= {_IN_MILES[key] for key in used & _IN_MILES.keys() - {"free_km"}}
    return {*Plan.model_fields, *_IN_MILES.values()} - used


class Wording:
    """An entry's texts in one language."""

    def __init__(self, language: str, settings: Settings, unit: DistanceUnit) -> None:
        self.language, self._settings, self._is_in_miles = language, settings, unit == MILES
        self._decimals = decimals_of(settings.currency)
        self._phrases = settings.gbfs.phrases_in(language)

    def name(self, place: int, plan: Plan, vehicle: str, offer: Offer | None, t: int) -> str:
        name = own_name(plan) or self._say("plan", number=str(place))
        names = filter(None, (name, vehicle, offer.name if offer else ""))
        return f"{', '.join(names)}: {self._listed('trip_types')[t]}"

    def description(
        self, plan: Plan, tariff: Tariff, offer: Offer | None, t: int, months: float
    ) -> str:
        fee = self._priced("monthly_fee", rounded(plan.registration_fee / months, self._decimals))
        if months != 1:
            every = self._figure(months)
            fee += f" ({self._priced('paid_every', plan.registration_fee, months=every)})"
        trips = self._say("trips", trip_type=self._listed("trip_types")[t])
        once = [self._priced("trip_fee", tariff.trip_fee)] if tariff.trip_fee else []
        rates = (
            [self._offer(offer, t)] if offer else [self._rate(tariff, t), self._distance(tariff)]
        )
        fare = f"{trips}: {' + '.join([*once, *rates])}"
        monthly = {"monthly_credit": plan.monthly_credit, "monthly_minimum": plan.monthly_minimum}
        sentences = [fee, *(self._priced(key, x) for key, x in monthly.items() if x), fare]
        sentences += [] if offer else self._terms_of(tariff, t)
        sentences += self._other_terms(tariff, t, () if offer else tariff.offers or ())
        return ". ".join([*sentences, self._say("peak", hours=self._peak())]) + "."

    def _rate(self, rated: Rated, t: int) -> str:
        key = rated.rate_key or "minute_fee"
        return self._priced(key, by_trip_type(getattr(rated, key) or 0.0)[t])

    def _distance(self, terms: Distance) -> str:
        if terms.mile_fee is not None or self._is_in_miles:
            text = self._priced("mile_fee", terms.mile_fee or 0)
        else:
            text = self._priced("km_fee", terms.km_fee or 0)
        if terms.free_km:
            text += " " + self._say("free_km", km=self._figure(terms.free_km))
        if terms.free_miles:
            text += " " + self._say("free_miles", miles=self._figure(terms.free_miles))
        free = terms.km_free_on_each_trip
        for start, _, rate in terms.all_bands:
            if self._is_in_miles:  # a band can only be typed in km
                a_mile = rounded(rate * KM_IN_A_MILE, self._decimals + 2)
                band = self._priced("tier_mile_fee", a_mile, miles=self._miles(max(start, free)))
            else:
                band = self._priced("tier_km_fee", rate, km=self._figure(max(start, free)))
            text += f", {band}"
        return text

    def _terms_of(self, tariff: Tariff | Offer, t: int) -> Iterator[str]:
        for rate in tariff.clock_rates or ():
            yield f"{rate.name} ({rate.when}): {self._rate(rate, t)}"
        for key in _IN_MINUTES:
            if minutes := getattr(tariff, key):
                yield self._say(key, minutes=self._figure(minutes))
        if tariff.free_km_per_day and self._is_in_miles:
            yield self._say("free_miles_per_day", miles=self._miles(tariff.free_km_per_day))
        elif tariff.free_km_per_day:
            yield self._say("free_km_per_day", km=self._figure(tariff.free_km_per_day))
        for key in ("hour_cap", "day_cap", "later_day_cap"):
            if amount := getattr(tariff, key):
                yield self._priced(key, amount)
        for cap in tariff.caps or ():
            yield self._priced("caps", cap.price, hours=self._figure(cap.hours))

    def _other_terms(self, tariff: Tariff, t: int, offers: Sequence[Offer]) -> Iterator[str]:
        if tariff.minimum_fare:
            yield self._priced("minimum_fare", tariff.minimum_fare)
        if offers:
            yield self._say("offers", names="; ".join(self._offer(o, t) for o in offers))
        for zone_fee in tariff.zone_fees or ():
            yield self._priced("zone_fees", zone_fee.fee, zones=", ".join(zone_fee.zones))
        if share := tariff.unused_booking_share:
            yield self._say("unused_booking_share", percent=self._figure(100 * share))

    def _offer(self, offer: Offer, t: int) -> str:
        charges = [self._money(offer.price or 0)] * bool(offer.price or not offer.rate_key)
        charges += [self._rate(offer, t)] * bool(offer.rate_key)
        charges += [self._distance(offer)] * offer.has_its_own_distance
        limits = {"≥": offer.min_hours, "≤": offer.max_hours}
        terms = [f"{sign} {self._figure(hours)} h" for sign, hours in limits.items() if hours]
        terms += [offer.within] if offer.within else []
        return (
            f"{offer.name} ({', '.join([' + '.join(charges), *terms, *self._terms_of(offer, t)])})"
        )

    def _peak(self) -> str:
        names = dict(zip(DAYS, self._listed("days"), strict=True))
        windows = []
        for window in self._settings.periods.peak:
            days = [day for day in DAYS if day in window.days]
            in_a_row = len(days) > 2 and DAYS.index(days[-1]) - DAYS.index(days[0]) < len(days)
            span = f"{names[days[0]]}–{names[days[-1]]}" if in_a_row else ""
            listed = span or ", ".join(names[day] for day in days)
            windows += [f"{listed} {window.start}–{window.end}"] if days else []
        return "; ".join(windows) or self._say("never")

    def _say(self, phrase: str, **blanks: str) -> str:
        return BLANK.sub(lambda blank: blanks[blank[1]], self._phrases[phrase])

    def _listed(self, phrase: str) -> list[str]:
        return [item.strip() for item in self._phrases[phrase].split(";")]

    def _priced(self, phrase: str, amount: float, **blanks: str) -> str:
        return self._say(phrase, price=self._money(amount), **blanks)

    def _money(self, amount: float) -> str:
        return f"{self._number(price(amount, self._decimals))} {self._settings.currency}"

    def _miles(self, km: float) -> str:
        return self._figure(rounded(MILES.from_km(km), 1))

    def _figure(self, value: float) -> str:
        return self._number(price(value, 0))

    def _number(self, text: str) -> str:
        return text.replace(",", "").replace(".", self._phrases["decimal_mark"])
