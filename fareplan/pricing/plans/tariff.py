"""The language of a tariff: what one trip can be charged for. `pricing.billing.fares` bills it."""

from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    model_validator,
)

from fareplan.pricing.plans.named_prices import Name, Named, WithOnePrice, WithPrices
from fareplan.pricing.plans.parts import KM_IN_A_MILE, TRIP_TYPES, Part
from fareplan.pricing.plans.week import DAY, HOUR, WEEK, minutes_of
from fareplan.validation import Amount, Number, Positive, Share, Whole, one_or_many

RATES = ("minute_fee", "hour_fee", "day_fee")
BAND_KEY = "km_fee_from_"
TIER = ("tier_km", "tier_km_fee")  # a band whose start is a price too, which a search can move
MOST_OFFERS = 100  # of a plan or a class. Checking them against each other takes ever longer
# Keys that say the same in other ways, so that a vehicle class's one replaces the plan's other.
ALTERNATIVES = (
    RATES,
    ("km_fee", "mile_fee"),
    ("free_km", "free_miles"),
    ("km_bands", *TIER),
)


def optional() -> Any:
    """The default of a field that a plan may lack. Files then leave the field out."""
    return Field(default=None, exclude_if=lambda value: value is None)


def _a_stretch_of_the_week(when: str) -> str:
    minutes_of(when)
    return when


ByTripType = Annotated[tuple[Amount, ...], Field(min_length=4, max_length=4)]
Rate = Annotated[
    Annotated[Amount, Tag("<one>")] | Annotated[ByTripType, Tag("<four>")],
    Discriminator(lambda value: "<four>" if isinstance(value, list | tuple) else "<one>"),
]
When = Annotated[str, AfterValidator(_a_stretch_of_the_week)]
Minutes = Annotated[Number, Field(ge=0, le=366 * DAY)]
Step = Annotated[Whole, Field(ge=1, le=31 * DAY)]

PER_MINUTE, PER_HOUR, PER_DAY = (
    Part(f"Per {unit}", "money", by_trip_type=True) for unit in ("minute", "hour", "day")
)
FREE_KM, PER_KM = Part("Free km a trip", "km"), Part("Per km", "money")


class Cap(WithOnePrice):
    price_field = "price"

    hours: Annotated[Number, Field(ge=0.25, le=24 * 366)]
    price: Positive

    @property
    def minutes(self) -> int:
        return round(self.hours * HOUR)

    @property
    def key(self) -> str:
        return f"cap_{self.minutes}min" if self.minutes % HOUR else f"cap_{self.minutes // HOUR}h"

    @property
    def part(self) -> Part:
        return Part(f"Cap for {length_in_words(self.minutes)}", "money", is_cap=True)


class Band(WithOnePrice):
    price_field = "km_fee"

    from_km: Amount
    km_fee: Amount

    @property
    def key(self) -> str:
        return f"{BAND_KEY}{self.from_km:.10g}".replace(".", "_")

    @property
    def part(self) -> Part:
        return Part(f"Per km beyond {self.from_km:,.10g} km", "money")


class Rated(WithPrices):
    minute_fee: Annotated[Rate | None, PER_MINUTE] = optional()
    hour_fee: Annotated[Rate | None, PER_HOUR] = optional()
    day_fee: Annotated[Rate | None, PER_DAY] = optional()

    @property
    def rate_key(self) -> str | None:
        """The one of the three that it has."""
        return next((key for key in RATES if getattr(self, key) is not None), None)

    @model_validator(mode="after")
    def _one_rate(self) -> Self:
        one, other, *_ = [*(key for key in RATES if getattr(self, key) is not None), None, None]
        if other:
            raise ValueError(f"has both '{one}' and '{other}'. Keep one time rate")
        return self


class ClockRate(Rated, Named):
    when: When

    @model_validator(mode="after")
    def _has_a_rate(self) -> Self:
        if not self.rate_key:
            raise ValueError("needs a 'minute_fee', 'hour_fee' or 'day_fee', which may be 0")
        return self


class Time(Rated):
    clock_rates: tuple[ClockRate, ...] | None = optional()
    minimum_minutes: Annotated[Minutes | None, Part("Minutes billed at least", "min")] = optional()
    free_minutes: Annotated[Minutes | None, Part("Free minutes", "min")] = optional()
    time_step: Annotated[Step | None, Part("Minutes in a billing step", "min")] = optional()
    hour_cap: Annotated[Positive | None, Part("Hour cap", "money", is_cap=True)] = optional()
    day_cap: Annotated[Positive | None, Part("Day cap", "money", is_cap=True)] = optional()
    later_day_cap: Annotated[Positive | None, Part("Cap for later days", "money", is_cap=True)] = (
        optional()
    )
    caps: tuple[Cap, ...] | None = optional()

    @property
    def all_caps(self) -> list[tuple[int, str, float]]:
        """Each as its minutes, its key and its price, the longest first."""
        own = [(HOUR, "hour_cap", self.hour_cap), (DAY, "day_cap", self.day_cap)]
        listed = [(cap.minutes, cap.key, cap.price) for cap in self.caps or ()]
        return sorted(((m, k, price) for m, k, price in own + listed if price), reverse=True)

    def require_one_cap_of_each_length(self) -> None:
        lengths = [minutes for minutes, *_ in self.all_caps]
        for minutes in lengths:
            if lengths.count(minutes) > 1:
                raise ValueError(f"has two caps for {length_in_words(minutes)}. Keep one")


class Distance(WithPrices):
    free_km: Annotated[Amount | None, FREE_KM] = optional()
    free_miles: Annotated[Amount | None, Part("Free miles a trip", "miles")] = optional()
    free_km_per_day: Annotated[Amount | None, Part("Free km a day", "km")] = optional()
    km_fee: Annotated[Amount | None, PER_KM] = optional()
    mile_fee: Annotated[Amount | None, Part("Per mile", "money")] = optional()
    tier_km: Annotated[Amount | None, Part("Km tier starts at", "km")] = optional()
    tier_km_fee: Annotated[Amount | None, Part("Per km beyond the tier", "money")] = optional()
    km_bands: tuple[Band, ...] | None = optional()

    @property
    def km_free_on_each_trip(self) -> float:
        return (self.free_km or 0) + KM_IN_A_MILE * (self.free_miles or 0)

    @property
    def all_bands(self) -> list[tuple[float, str, float]]:
        """Each as the km that it starts at, its key and its rate, the nearest first."""
        bands = [(band.from_km, band.key, band.km_fee) for band in self.km_bands or ()]
        if self.tier_km is not None and self.tier_km_fee is not None:
            bands.append((self.tier_km, "tier_km_fee", self.tier_km_fee))
        return sorted(bands)

    @model_validator(mode="after")
    def _distances_fit(self) -> Self:
        for in_km, in_miles in (("km_fee", "mile_fee"), ("free_km", "free_miles")):
            if getattr(self, in_km) and getattr(self, in_miles) is not None:
                raise ValueError(f"has both '{in_km}' and '{in_miles}'. Keep one")
        starts = [start for start, *_ in self.all_bands]
        if len(set(starts)) < len(starts):
            raise ValueError("has two 'km_bands' that start at the same km. Keep one")
        return self

    def require_a_whole_tier(self) -> None:
        if self.tier_km is not None and self.tier_km_fee is None:
            raise ValueError("has a 'tier_km' without its rate, 'tier_km_fee'")
        if self.tier_km is None and self.tier_km_fee is not None:
            raise ValueError("has a 'tier_km_fee' without the km that it starts at, 'tier_km'")


class _OfferPrice(Named):
    price: Annotated[Amount | None, Part("Price", "money")] = optional()


class Offer(Time, Distance, _OfferPrice):
    """A package or a day rate. Its time is free unless it says otherwise."""

    min_hours: Amount | None = optional()
    max_hours: Positive | None = optional()
    within: When | None = optional()

    @property
    def has_its_own_distance(self) -> bool:
        return any(getattr(self, key) is not None for key in _DISTANCE_KEYS)

    @model_validator(mode="after")
    def _fits(self) -> Self:
        self.require_a_whole_tier()
        self.require_one_cap_of_each_length()
        if self.max_hours and (self.min_hours or 0) > self.max_hours:
            raise ValueError("has a 'min_hours' above its 'max_hours'")
        return self


class ZoneFee(Named):
    zones: Annotated[tuple[Name, ...], BeforeValidator(one_or_many), Field(min_length=1)]
    fee: Annotated[Amount, Part("Fee", "money")]


class _TripFee(WithPrices):
    trip_fee: Annotated[Amount | None, Part("Per trip", "money")] = optional()


class Tariff(Time, Distance, _TripFee):
    """All that decides a trip's fare: a plan's own keys, or those of one of its vehicle classes."""

    minimum_fare: Annotated[Amount | None, Part("Minimum fare", "money")] = optional()
    unused_booking_share: Annotated[Share | None, Part("Share of unused booked time", "share")] = (
        optional()
    )
    offers: tuple[Offer, ...] | None = optional()
    zone_fees: tuple[ZoneFee, ...] | None = optional()

    @property
    def whens(self) -> list[tuple[str, str]]:
        """The stretches of the week that its fares depend on, each with what it is for."""
        offers = self.offers or ()
        rates = (rate for time in (self, *offers) for rate in time.clock_rates or ())
        found = [(rate.name, rate.when) for rate in rates]
        return found + [(offer.name, offer.within) for offer in offers if offer.within]

    @model_validator(mode="after")
    def _not_too_many_offers(self) -> Self:
        if len(self.offers or ()) > MOST_OFFERS:
            raise ValueError(
                f"has {len(self.offers or ())} 'offers', and the limit is {MOST_OFFERS} for a plan "
                "or a vehicle class. Join those that differ only in their days, as in "
                '"Mon-Thu,Sun 19:00-09:00", or leave out those that nobody takes'
            )
        return self


_DISTANCE_KEYS = tuple(Distance.model_fields)


def by_trip_type(rate: float | tuple[float, ...]) -> tuple[float, ...]:
    return rate if isinstance(rate, tuple) else (rate,) * len(TRIP_TYPES)


def length_in_words(minutes: float) -> str:
    if minutes in (HOUR, WEEK):
        return "an hour" if minutes == HOUR else "a week"
    if minutes > DAY and not minutes % DAY:
        return f"{minutes / DAY:g} days"
    return f"{minutes:g} minutes" if minutes % HOUR else f"{minutes / HOUR:g} hours"
