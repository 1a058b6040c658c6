"""Numbers as people type them in any country, and as the page writes them."""

import re
import unicodedata

from fareplan.pricing.parts import Price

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


def shown(price: Price, value: float | None, least_decimals: int = 2) -> str:
    whole, _, decimals = as_typed(value).partition(".")
    if not (price.part.is_fee and whole):
        return as_typed(value)
    text = f"{whole}.{decimals.ljust(least_decimals, '0')}".removesuffix(".")
    return f"{text}0" if len(readings(text)) > 1 else text
