"""The errors that a user is meant to read."""

import difflib
from collections.abc import Iterable, Sequence


class FareplanError(Exception):
    """A failure with a known cause. Its message is the whole story: no traceback is shown."""


class InputError(FareplanError, ValueError):
    """Bad input or settings. The message names the cause and the remedy; the CLI exits with 2."""


class CheckFailed(FareplanError):
    """A solver returned an answer that breaks the model. That is a fault in fareplan."""


def did_you_mean(word: str, choices: Iterable[str], likeness: float = 0.5) -> str:
    """A sentence that suggests the nearest choice, or nothing when none is near."""
    nearest = difflib.get_close_matches(word, list(choices), n=1, cutoff=likeness)
    return f" Did you mean '{nearest[0]}'?" if nearest else ""


def some_of(names: Sequence[str], most: int = 3, between: str = ", ") -> str:
    """The first few, for a message, and how many more there are."""
    more = len(names) - most
    rest = f"{between.strip(', ')} and {more:,} more" if more > 0 else ""
    return between.join(names[:most]) + rest
