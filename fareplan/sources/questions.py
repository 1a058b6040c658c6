"""What a trip file leaves open. All of it is asked at once, and nothing is guessed."""

from collections.abc import Sequence
from dataclasses import dataclass

from fareplan.errors import InputError

FILTER_KEYS = ("source.keep", "source.drop")


@dataclass(frozen=True)
class Question:
    key: str  # the setting that answers it
    text: str  # whole sentences, which name that setting
    choices: tuple[str | int | float, ...] = ()  # the likeliest first
    example: str = ""  # of an answer, where nothing in the file speaks for any


class OpenQuestions(InputError):
    """Each with the name of the first file that raised it."""

    def __init__(self, questions: Sequence[tuple[str, Question]]) -> None:
        first = {question.key: (file, question) for file, question in reversed(questions)}
        self.questions = [asked for asked in dict.fromkeys(questions) if asked in first.values()]
        by_file: dict[str, list[str]] = {}
        for file, question in self.questions:
            by_file.setdefault(file, []).append(question.text)
        text = " ".join(f"{file}: {' '.join(texts)}" for file, texts in by_file.items())
        super().__init__(f"{text} `fareplan inspect` gives these as settings to paste.")


class NoTimesOfDay(InputError):
    """A table with dates alone, as bills have them."""


class NotTripData(InputError):
    """A table of something else. In an archive it is passed over."""
