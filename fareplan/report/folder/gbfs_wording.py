"""The texts of the GBFS feed's entries."""

import re
from collections.abc import Iterator, Sequence

from fareplan.pricing.money import decimals_of
from fareplan.pricing.plan import Plan
from fareplan.pricing.tariff import Distance, Offer, Rated, Tariff, Time, by_trip_type
from fareplan.report.formats import price
from fareplan.settings.demand import DAYS
from fareplan.settings.gbfs import BLANK
from fareplan.settings.root import Settings

_IN_MINUTES = ("minimum_minutes", "free_minutes", "time_step")


def own_name(plan: Plan) -> str | None:
    """None for a name that is only the plan's place on the menu."""
    return None if re.fullmatch(r"(Plan \d+)?", plan.name or "") else plan.name


def needless_phrases(plans: Sequence[Plan]) -> set[str]:
    """Those for parts that none of the plans has."""
    tariffs = [x for plan in plans for x in (plan, *plan.tariffs.values())]
    holders: list[Time] = [*tariffs, *(offer for x in tariffs for offer in x.offers or ())]
    holders_and_rates = [*holders, *(rate for x in holders for rate in x.clock_rates or ())]
    used = {key for holder in holders_and_rates for key, value in holder if value is not None}
    return set(Plan.model_fields) - used - ({"tier_km_fee"} if "km_bands" in used else set())


class Wording:
    """An entry's texts in one language."""

    def __init__(self, language: str, settings: Settings) -> None:
        self.language, self._settings = language, settings
        self._phrases = settings.gbfs.phrases_in(language)

    def name(self, place: int, plan: Plan, vehicle: str, t: int) -> str:
        name = own_name(plan) or self._say("plan", number=str(place))
        return f"{', '.join(filter(None, (name, vehicle)))}: {self._listed('trip_types')[t]}"

    def description(self, plan: Plan, tariff: Tariff, t: int, months: float) -> str:
        fee = self._priced("monthly_fee", round(plan.registration_fee / months, 2))
        if months != 1:
            every = self._number(f"{months:g}")
            fee += f" ({self._priced('paid_every', plan.registration_fee, months=every)})"
        trips = self._say("trips", trip_type=self._listed("trip_types")[t])
        once = [self._priced("trip_fee", tariff.trip_fee)] if tariff.trip_fee else []
        fare = f"{trips}: {' + '.join([*once, self._rate(tariff, t), self._distance(tariff)])}"
        monthly = {"monthly_credit": plan.monthly_credit, "monthly_minimum": plan.monthly_minimum}
        sentences = [fee, *(self._priced(key, x) for key, x in monthly.items() if x), fare]
        sentences += self._other_terms(tariff, t)
        return ". ".join([*sentences, self._say("peak", hours=self._peak())]) + "."

    def _rate(self, rated: Rated, t: int) -> str:
        key = rated.rate_key or "minute_fee"
        return self._priced(key, by_trip_type(getattr(rated, key) or 0.0)[t])

    def _distance(self, tariff: Distance) -> str:
        text = self._priced("km_fee", tariff.km_fee or 0)
        if tariff.mile_fee is not None:
            text = self._priced("mile_fee", tariff.mile_fee)
        if tariff.free_km:
            text += " " + self._say("free_km", km=self._number(f"{tariff.free_km:g}"))
        if tariff.free_miles:
            text += " " + self._say("free_miles", miles=self._number(f"{tariff.free_miles:g}"))
        for start, _, rate in tariff.all_bands:
            km = self._number(f"{max(start, tariff.free_km or 0):g}")
            text += ", " + self._priced("tier_km_fee", rate, km=km)
        return text

    def _terms_of(self, tariff: Tariff | Offer, t: int) -> Iterator[str]:
        for rate in tariff.clock_rates or ():
            yield f"{rate.name} ({rate.when}): {self._rate(rate, t)}"
        for key in _IN_MINUTES:
            if minutes := getattr(tariff, key):
                yield self._say(key, minutes=self._number(f"{minutes:g}"))
        if tariff.free_km_per_day:
            yield self._say("free_km_per_day", km=self._number(f"{tariff.free_km_per_day:g}"))
        for key in ("hour_cap", "day_cap", "later_day_cap"):
            if amount := getattr(tariff, key):
                yield self._priced(key, amount)
        for cap in tariff.caps or ():
            yield self._priced("caps", cap.price, hours=self._number(f"{cap.hours:g}"))

    def _other_terms(self, tariff: Tariff, t: int) -> Iterator[str]:
        yield from self._terms_of(tariff, t)
        if tariff.minimum_fare:
            yield self._priced("minimum_fare", tariff.minimum_fare)
        if tariff.offers:
            yield self._say("offers", names="; ".join(self._offer(o, t) for o in tariff.offers))
        for zone_fee in tariff.zone_fees or ():
            yield self._priced("zone_fees", zone_fee.fee, zones=", ".join(zone_fee.zones))
        if share := tariff.unused_booking_share:
            yield self._say("unused_booking_share", percent=self._number(f"{100 * share:g}"))

    def _offer(self, offer: Offer, t: int) -> str:
        charges = [self._money(offer.price or 0)] * bool(offer.price or not offer.rate_key)
        charges += [self._rate(offer, t)] * bool(offer.rate_key)
        charges += [self._distance(offer)] * offer.has_its_own_distance
        limits = {"≥": offer.min_hours, "≤": offer.max_hours}
        terms = [
            f"{sign} {self._number(f'{hours:g}')} h" for sign, hours in limits.items() if hours
        ]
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
        currency = self._settings.currency
        return f"{self._number(price(amount, decimals_of(currency)))} {currency}"

    def _number(self, text: str) -> str:
        return text.replace(",", "").replace(".", self._phrases["decimal_mark"])
