"""The rule behind a table's departure, in words that need no knowledge of the settings."""

import re

# By the key or the equation that either model's text of a fault cites.
_RULES = {
    r"rules\.keep\b": "the plans that stay as they are",
    r"rules\.limits' would open": "new kinds of charge",
    r"rules\.limits": "the limits of single prices",
    r"rules\.max_price_change_percent": "how far a price may move",
    r"rules\.max_changes": "how many prices may move",
    r"rules\.no_dominated_plan": "each plan having an advantage",
    r"rules\.off_peak_not_dearer": "off-peak rates",
    r"rules\.keep_price_order": "the order of prices",
    r"rules\.price_endings": "price endings",
    r"rules\.price_step": "round prices",
    r"rules\.min_members_share": "keeping members",
    r"rules\.max_bill_rise_percent": "how far bills may rise",
    r"model\.capacity": "the fleet's capacity",
    r"menu\.flat_minute_fee|\('clock_rates'\)|\('vehicles'\)|^eqs\. 45-46": "a single time rate",
    r"\('current_plans'\)": "keeping allowances and billing steps",
    r"^eqs\. 2-5": "price levels",
    r"^eq\. 18": "how much plans must differ",
}


def rule_behind(departure: str) -> str:
    """Only a plan that is added or missing cites nothing."""
    found = (words for cited, words in _RULES.items() if re.search(cited, departure))
    return next(found, "which plans there are")
