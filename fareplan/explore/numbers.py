"""Numbers as people type them in any country, and as the page writes them."""

import re
import unicodedata
from collections.abc import Iterable

from fareplan.pricing.plans.parts import Price

_CURRENCY_SIGNS = "€$£"


def readings(text: str) -> list[float]:
    """Every number that the text may mean, smallest first: "1,440" is 1.44 or 1440."""
    if any(unicodedata.category(character) == "No" for character in text):  # 2² is not 22
        return []
    plain = unicodedata.normalize("NFKC", text).replace("−", "-").replace("’", "'")
    plain = plain.strip().strip(_CURRENCY_SIGNS).strip()
    found = set()
    for mark, other in (".,", ",."):
        grouped = rf"[1-9][0-9]{{0,2}}(?P<between>[{other} '])[0-9]{{3}}(?:(?P=between)[0-9]{{3}})*"
        pattern = rf"(?P<whole>[-+]?(?:{grouped}|[0-9]*))(?:[{mark}](?P<decimals>[0-9]*))?"
        if (match := re.fullmatch(pattern, plain)) and re.search("[0-9]", plain):
            whole = re.sub("[., ']", "", match["whole"])
            found.add(float(f"{whole}.{match['decimals'] or 0}") + 0.0)
    return sorted(found, key=abs)


def as_typed(value: float | None) -> str:
    """With all its digits, and with one reading: 1.125 is written 1.1250."""
    text = "" if value is None else f"{value:.9f}".rstrip("0").removesuffix(".")
    return f"{text}0" if len(readings(text)) > 1 else text


def price_readings(price: Price, text: str, decimals: int) -> list[float]:
    """In a currency of three decimals, 2.755 is how a price is written, and has no thousands."""
    found = readings(text)
    return found[:1] if price.part.is_fee and decimals == 3 and "." in text else found


def shown(price: Price, value: float | None, least_decimals: int = 2) -> str:
    if value is None:
        return ""
    if not price.part.is_fee:
        return as_typed(price.as_shown(value))
    whole, decimals = f"{price.as_shown(value):.9f}".split(".")
    text = f"{whole}.{decimals.rstrip('0').ljust(least_decimals, '0')}".removesuffix(".")
    return f"{text}0" if len(price_readings(price, text, least_decimals)) > 1 else text


def as_held(price: Price, typed: float, known: Iterable[float | None]) -> float:
    """The inverse of `Price.as_shown`. What the page has shown comes back as it was."""
    if price.part.shown_times == 1:
        return typed
    exact = round(typed / price.part.shown_times, 9)
    likely = (*known, round(exact, 3) if price.part.is_fee else None)  # as the search leaves it
    return next((x for x in likely if x is not None and price.as_shown(x) == typed), exact)
