"""Settings for the GBFS feed."""

import re
from collections.abc import Collection
from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from fareplan.settings.gbfs_phrases import BUILT_IN, ENGLISH
from fareplan.validation import Frozen, Whole, one_or_many

BLANK = re.compile(r"\{(\w+)\}")


def _language(code: str) -> str:
    match = re.fullmatch(r"([a-z]{2,3})(?:[-_]([a-z]{2}))?", code.lower())
    if not match:
        raise ValueError("should be a language code such as de or pt-BR")
    return f"{match[1]}-{match[2].upper()}" if match[2] else match[1]


Language = Annotated[str, AfterValidator(_language)]


class Gbfs(Frozen):
    """The GBFS export, system_pricing_plans.json."""

    is_taxable: bool = Field(
        False, description="Whether tax is added to the prices, if [tax] does not say."
    )
    ttl_seconds: Annotated[Whole, Field(ge=0)] = Field(
        86_400, description="How long readers may keep the feed."
    )
    language: Annotated[tuple[Language, ...], BeforeValidator(one_or_many), Field(min_length=1)] = (
        Field(
            ("en",),
            description="The texts' language, or several. en, de, es, fr and pt are built in.",
        )
    )
    phrases: dict[Language, dict[str, str]] = Field(
        {}, description='Your own wording, such as { de = { plan = "Paket {number}" } }.'
    )

    def phrases_in(self, language: str) -> dict[str, str]:
        """Your own phrases, else the built-in ones, else English."""
        built_in = BUILT_IN.get(language.partition("-")[0], ENGLISH)
        return built_in | self.phrases.get(language, {})

    def untranslated(self, language: str, needless: Collection[str]) -> list[str]:
        if language.partition("-")[0] in BUILT_IN:
            return []
        return [key for key in ENGLISH if key not in (*self.phrases.get(language, {}), *needless)]

    @model_validator(mode="after")
    def _phrases_fit(self) -> Self:
        for language, phrases in self.phrases.items():
            for key, phrase in phrases.items():
                if key not in ENGLISH:
                    raise ValueError(
                        f"has no phrase 'phrases.{language}.{key}'. They are {', '.join(ENGLISH)}"
                    )
                if _shape(phrase) != _shape(ENGLISH[key]):
                    raise ValueError(
                        f"needs 'phrases.{language}.{key}' with the same braces and semicolons as "
                        f"'{ENGLISH[key]}'"
                    )
        return self


def _shape(phrase: str) -> tuple[set[str], int]:
    return set(BLANK.findall(phrase)), phrase.count(";")
