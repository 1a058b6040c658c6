"""The commented settings file that `fareplan init` writes, made from the settings' own types."""

from collections.abc import Iterator

from pydantic import BaseModel

from fareplan.files.text import as_toml
from fareplan.settings.root import Settings

_HEADER = """\
# Settings for fareplan. Remove the '#' before a key to change it.
# Each key shows its default, or an example where it is unset by default.

## Do you have a price table and members? Then set model.kind = "calibrated", and answer these:
##   What do you charge today?            [[current_plans]]
##   What are you after?                  model.goal: profit, revenue, trips or members
##   What must the year's result be?      rules.min_profit: 0 to break even, or "today"
##   What do staff and office cost?       costs.fixed_per_month
##   Do you get a subsidy?                costs.subsidy_per_month
##   Do your trips name their car?        Then the fleet is counted: see `fareplan stations`
##   If not, how many cars do you have?   fleet.cars
##   May cars be added or removed?        fleet.max_changes
##   May the advice risk a loss?          rules.max_loss_percent: by default it may not

## For the calibrated model, these rules are a good start. They give a table that one would print:
##   menu.flat_minute_fee = true
##   rules.keep_price_order = true
##   rules.max_changes = 6
##   rules.price_endings = { registration_fee = [0.9, 0], hour_cap = [0.9, 0], day_cap = [0] }
"""


def settings_template() -> str:
    return "\n".join([_HEADER, *_section(Settings(), "")]) + "\n"


def _section(section: BaseModel, name: str) -> Iterator[str]:
    fields = type(section).model_fields
    inner = {key: value for key, value in section if isinstance(value, BaseModel)}
    if name:
        yield from (f"## {type(section).__doc__}", f"[{name}]")
    for key, value in section.model_dump(mode="json", exclude=set(inner), warnings=False).items():
        example = (fields[key].examples or [None])[0]
        yield f"## {fields[key].description}{' (example)' if value is None else ''}"
        yield f"# {key} = {as_toml(example if value is None else value)}"
    for key, value in inner.items():
        yield ""
        yield from _section(value, f"{name}.{key}".lstrip("."))
