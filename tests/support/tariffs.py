"""Generated tariffs, and a meter that goes minute by minute and knows nothing of fareplan."""

import math
from datetime import datetime, timedelta

import numpy as np

from fareplan.pricing.billing.trips import Labels, Trips

MONDAY = datetime(2026, 6, 15)
CLASSES, ZONES = ("S", "Van"), ("Airport", "Centre")
# Each `when`, and whether it holds a weekday (0 is Monday) and an hour.
WHENS = {
    "22:00-07:00": lambda day, hour: hour >= 22 or hour < 7,
    "sat-SUN": lambda day, hour: day >= 5,
    "Wed": lambda day, hour: day == 2,
    "Mon-Fri 07:15-19:00": lambda day, hour: day < 5 and 7.25 <= hour < 19,
    "Fri 17:00-Mon 07:00": lambda day, hour: not (0, 7) <= (day, hour) < (4, 17),
    "Sun 20:00-02:00": lambda day, hour: (day, hour) >= (6, 20) or (day, hour) < (0, 2),
}
_MINUTES_IN = {"minute_fee": 1, "hour_fee": 60, "day_fee": 1440}
_DISTANCE = ("free_km", "free_miles", "free_km_per_day", "km_fee", "mile_fee", "km_bands")


def random_plan(seed):
    """As the keys of a menu. Its prices have many digits, so that no trip lies on a kink."""
    random = np.random.default_rng(seed)

    def some(chance=0.4, **parts):
        return {key: value for key, value in parts.items() if random.random() < chance}

    def pick(choices):
        return list(choices)[random.integers(len(choices))]

    def near(amount):
        return amount * random.uniform(0.5, 1.5)

    def rate():
        key = pick(_MINUTES_IN)
        four = [near(0.1) * _MINUTES_IN[key] for _ in range(4)]
        return {key: pick([four, four[0]])}

    def time():
        clocks = [
            {"name": f"clock {n}", "when": pick(WHENS), **rate()} for n in range(pick([1, 2]))
        ]
        caps = [
            {"hours": h, "price": near(12 * h**0.6)} for h in pick([[6], [168], [72, 168], [1.5]])
        ]
        return rate() | some(
            clock_rates=clocks,
            minimum_minutes=pick([30, 60]),
            free_minutes=pick([10, 180]),
            time_step=pick([1, 11, 15, 45, 60, 1440]),
            hour_cap=near(5),
            day_cap=near(70),
            later_day_cap=near(50),
            caps=caps,
        )

    def distance():
        bands = [{"from_km": km, "km_fee": near(0.2)} for km in pick([[100], [300, 20]])]
        unit, free = pick([("km_fee", "free_km"), ("mile_fee", "free_miles")])
        return {unit: near(0.3)} | some(km_bands=bands, free_km_per_day=50, **{free: pick([5, 40])})

    def offer(n):
        limits = some(min_hours=pick([1, 24]), max_hours=pick([24, 72]), within=pick(WHENS))
        return {
            "name": f"offer {n}",
            "price": near(20),
            **limits,
            **pick([{}, time()]),
            **pick([{}, distance()]),
        }

    def tariff():
        return (
            time()
            | distance()
            | some(
                trip_fee=near(1),
                minimum_fare=near(8),
                unused_booking_share=pick([0, 0.3, 1]),
                offers=[offer(n) for n in range(pick([1, 3]))],
                zone_fees=[{"name": "airport", "zones": ["airport"], "fee": near(5)}],
            )
        )

    return tariff() | some(vehicles={"S": {}, "Van": tariff()})


def random_trips(seed, count):
    random = np.random.default_rng(seed)
    minutes = np.minimum(random.lognormal(5, 2, count), 16_000)
    minutes[::2] = 30 * np.ceil(minutes[::2] / 30)
    return Trips(
        minutes,
        minutes**0.7 * random.uniform(0, 2, count),
        random.integers(4, size=count),
        start=random.integers(7 * 96, size=count) * 15 + random.integers(2, size=count) * 7,
        vehicle=Labels(CLASSES, random.integers(2, size=count)),
        zones=Labels(ZONES, random.integers(2, size=(2, count))),
        booked_before=random.integers(3, size=count) * 10.0,
        booked_after=random.integers(3, size=count) * 100.0,
    )


def metered(plan, trips, n):
    """The fare of one of these trips, under a plan as `random_plan` gives it."""
    own = plan.get("vehicles", {}).get(CLASSES[trips.vehicle.places[n]], {})
    for alike in (tuple(_MINUTES_IN), ("km_fee", "mile_fee"), ("free_km", "free_miles")):
        if own.keys() & alike:
            plan = {key: value for key, value in plan.items() if key not in alike}
    plan |= own
    start, used = MONDAY + timedelta(minutes=int(trips.start[n])), trips.minutes[n]
    whole, share = used, plan.get("unused_booking_share")
    if share is not None:
        start, used = (
            start - timedelta(minutes=trips.booked_before[n]),
            used + trips.booked_before[n],
        )
        whole = used + trips.booked_after[n]

    def cost(terms, distance):
        time = _time(terms, start, used, trips.trip_type[n])
        if share:
            time += share * (_time(terms, start, whole, trips.trip_type[n]) - time)
        return terms.get("price", 0) + time + _distance(distance, trips.km[n], used)

    ways = [cost(plan, plan)]
    for offer in plan.get("offers", []):
        fits = 60 * offer.get("min_hours", 0) <= whole <= 60 * offer.get("max_hours", math.inf)
        if "within" in offer:
            fits &= all(_holds(offer["within"], start, k) for k in range(math.ceil(whole)))
        ways += [cost(offer, offer if offer.keys() & _DISTANCE else plan)] if fits else []
    fare = max(plan.get("trip_fee", 0) + min(ways), plan.get("minimum_fare", 0))
    touched = {ZONES[place].lower() for place in trips.zones.places[:, n]}
    return fare + sum(
        fee["fee"] for fee in plan.get("zone_fees", []) if touched & set(fee["zones"])
    )


def _holds(when, start, later):
    day, minute = divmod(start.weekday() * 1440 + start.hour * 60 + start.minute + later, 1440)
    return WHENS[when](day % 7, minute / 60)


def _time(terms, start, minutes, trip_type):
    def a_minute(rated):
        for key, length in _MINUTES_IN.items():
            if key in rated:
                return (
                    rated[key][trip_type] if isinstance(rated[key], list) else rated[key]
                ) / length
        return 0

    free, step = terms.get("free_minutes", 0), terms.get("time_step")
    left = max(max(minutes, terms.get("minimum_minutes", 0)) - free, 0)
    left = step * math.ceil(left / step) if step else left
    clocks = [(clock["when"], a_minute(clock)) for clock in terms.get("clock_rates", [])]
    usual, costs = a_minute(terms), []
    for k in range(math.ceil(left)):
        first = free + k - k % (step or 1)
        rate = next((rate for when, rate in clocks if _holds(when, start, first)), usual)
        costs.append(min(left - k, 1) * rate)
    caps = {round(60 * cap["hours"]): cap["price"] for cap in terms.get("caps", [])}
    caps |= {60: terms["hour_cap"]} if "hour_cap" in terms else {}
    if terms.keys() & {"day_cap", "later_day_cap"}:
        caps[1440] = terms.get("day_cap", math.inf)

    def capped(first, end, lengths):
        if not lengths:
            return sum(costs[first:end])
        total, (length, *shorter) = 0, lengths
        for at in range(first, end, length):
            is_later = length == 1440 and at >= 1440
            most = terms.get("later_day_cap", caps[length]) if is_later else caps[length]
            total += min(capped(at, min(at + length, end), shorter), most)
        return total

    return capped(0, len(costs), sorted(caps, reverse=True))


def _distance(terms, km, minutes):
    free = terms.get("free_km", 0) + 1.609344 * terms.get("free_miles", 0)
    free += terms.get("free_km_per_day", 0) * math.ceil(minutes / 1440)
    rates = {0: terms.get("km_fee", 0) + terms.get("mile_fee", 0) / 1.609344}
    rates |= {band["from_km"]: band["km_fee"] for band in terms.get("km_bands", [])}
    total = 0
    for start in sorted(rates, reverse=True):
        total += rates[start] * max(km - max(start, free), 0)
        km = min(km, start)
    return total
