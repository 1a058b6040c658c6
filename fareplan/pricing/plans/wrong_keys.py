"""Keys that people try for a part of a tariff, and how that part is written."""

import re

_HOW_TO_WRITE = {
    r"(week|month).*(cap|max|limit)|(cap|max).*(week|month)|week(ly)?(fee|rate|price)": (
        "caps = [{ hours = 168, price = 150 }]"
    ),
    r"(package|packet|bundle|pass|deal|flat)": (
        'offers = [{ name = "6 hours", max_hours = 6, price = 40 }]'
    ),
    r"night|evening|overnight": (
        'clock_rates = [{ name = "night", when = "22:00-07:00", hour_fee = 1 }]'
    ),
    r"weekend|saturday|sunday|weekday": (
        'clock_rates = [{ name = "weekend", when = "Sat-Sun", hour_fee = 5 }]'
    ),
    r"(daily|24h).*(cap|max)|max.*(day|daily)": "day_cap = 59",
    r"day(rate|price)|daily": "day_fee = 59, or as a limit day_cap = 59",
    r"increment|interval|billing(step|unit)|round|^step": "time_step = 15",
    r"min(imum)?(time|duration|hours?|rental|booking)": "minimum_minutes = 60",
    r"(km|distance).*(tier|step|scale)s|^(tiers|bands)": (
        "km_bands = [{ from_km = 100, km_fee = 0.25 }]"
    ),
    r"(included|inclusive).*km|km.*(included|inclusive)": "free_km = 50, or free_km_per_day = 100",
    r"airport|surcharge": 'zone_fees = [{ name = "airport", zones = ["Airport"], fee = 5 }]',
    r"^(vehicle|car)?(class|categor|type)|^cars?$": "vehicles = { Van = { hour_fee = 7.5 } }",
    r"^(vat|tax|gst|mwst|iva|tva)": "tax = { percent = 19, in_prices = true }, outside the plans",
    r"unlock|(booking|start|base)fee": "trip_fee = 1",
    r"(monthly|membership|subscription)fee": "registration_fee = 9",
}


def how_to_write(key: str) -> str | None:
    """An example of the part that an unknown key probably means."""
    plain = re.sub(r"[\W_]", "", key.lower())
    return next((how for words, how in _HOW_TO_WRITE.items() if re.search(words, plain)), None)
