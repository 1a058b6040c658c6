"""Settings for the GBFS feed, and its phrases in each language."""

import re
from collections.abc import Collection
from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from fareplan.validation import Frozen, Whole, one_or_many

# {words} in braces are filled in. Lists are separated by semicolons.
_ENGLISH = {
    "plan": "Plan {number}",
    "trip_types": "high-demand area, peak; high-demand area, off-peak; "
    "low-demand area, peak; low-demand area, off-peak",
    "monthly_fee": "{price} a month",
    "paid_every": "paid as {price} every {months} months",
    "trips": "Trips that start in a {trip_type}",
    "minute_fee": "{price} a minute",
    "km_fee": "{price} a km",
    "free_km": "after the first {km} km of each trip",
    "peak": "Peak is {hours}",
    "never": "never",
    "days": "Mon; Tue; Wed; Thu; Fri; Sat; Sun",
    "decimal_mark": ".",
    "trip_fee": "{price} a trip",
    "hour_fee": "{price} an hour",
    "tier_km_fee": "and {price} a km beyond {km} km",
    "hour_cap": "Time costs at most {price} in each hour",
    "day_cap": "Time costs at most {price} in each 24 hours",
    "minimum_fare": "A trip costs at least {price}",
}
# In the same order. A language model wrote them; no translator has checked them.
_TRANSLATIONS = {
    "de": (
        "Tarif {number}",
        "Zone mit hoher Nachfrage, Hauptzeit; Zone mit hoher Nachfrage, Nebenzeit; "
        "Zone mit geringer Nachfrage, Hauptzeit; Zone mit geringer Nachfrage, Nebenzeit",
        "{price} pro Monat",
        "zahlbar als {price} alle {months} Monate",
        "Fahrten mit Beginn in einer {trip_type}",
        "{price} pro Minute",
        "{price} pro km",
        "nach den ersten {km} km jeder Fahrt",
        "Hauptzeit: {hours}",
        "nie",
        "Mo; Di; Mi; Do; Fr; Sa; So",
        ",",
        "{price} pro Fahrt",
        "{price} pro Stunde",
        "und {price} pro km ab {km} km",
        "Der Zeitpreis beträgt höchstens {price} je Stunde",
        "Der Zeitpreis beträgt höchstens {price} je 24 Stunden",
        "Eine Fahrt kostet mindestens {price}",
    ),
    "es": (
        "Plan {number}",
        "zona de demanda alta, hora punta; zona de demanda alta, hora valle; "
        "zona de demanda baja, hora punta; zona de demanda baja, hora valle",
        "{price} al mes",
        "se pagan {price} cada {months} meses",
        "Viajes que empiezan en una {trip_type}",
        "{price} por minuto",
        "{price} por km",
        "tras los primeros {km} km de cada viaje",
        "Hora punta: {hours}",
        "nunca",
        "lun; mar; mié; jue; vie; sáb; dom",
        ",",
        "{price} por viaje",
        "{price} por hora",
        "y {price} por km a partir de {km} km",
        "El tiempo cuesta como máximo {price} por hora",
        "El tiempo cuesta como máximo {price} cada 24 horas",
        "Un viaje cuesta como mínimo {price}",
    ),
    "fr": (
        "Formule {number}",
        "zone de forte demande, heures de pointe; zone de forte demande, heures creuses; "
        "zone de faible demande, heures de pointe; zone de faible demande, heures creuses",
        "{price} par mois",
        "soit {price} tous les {months} mois",
        "Trajets commençant en {trip_type}",
        "{price} par minute",
        "{price} par km",
        "après les {km} premiers km de chaque trajet",
        "Heures de pointe : {hours}",
        "jamais",
        "lun; mar; mer; jeu; ven; sam; dim",
        ",",
        "{price} par trajet",
        "{price} par heure",
        "puis {price} par km au-delà de {km} km",
        "La durée coûte au plus {price} par heure",
        "La durée coûte au plus {price} par 24 heures",
        "Un trajet coûte au moins {price}",
    ),
    "pt": (
        "Plano {number}",
        "zona de procura alta, hora de ponta; zona de procura alta, fora da hora de ponta; "
        "zona de procura baixa, hora de ponta; zona de procura baixa, fora da hora de ponta",
        "{price} por mês",
        "pagam-se {price} a cada {months} meses",
        "Viagens que começam numa {trip_type}",
        "{price} por minuto",
        "{price} por km",
        "após os primeiros {km} km de cada viagem",
        "Hora de ponta: {hours}",
        "nunca",
        "seg; ter; qua; qui; sex; sáb; dom",
        ",",
        "{price} por viagem",
        "{price} por hora",
        "e {price} por km a partir de {km} km",
        "O tempo custa no máximo {price} por hora",
        "O tempo custa no máximo {price} por cada 24 horas",
        "Uma viagem custa no mínimo {price}",
    ),
}
_BUILT_IN = {"en": _ENGLISH} | {
    language: dict(zip(_ENGLISH, phrases, strict=True))
    for language, phrases in _TRANSLATIONS.items()
}
BLANK = re.compile(r"\{(\w+)\}")


def _language(code: str) -> str:
    match = re.fullmatch(r"([a-z]{2,3})(?:[-_]([a-z]{2}))?", code.lower())
    if not match:
        raise ValueError("should be a language code such as de or pt-BR")
    return f"{match[1]}-{match[2].upper()}" if match[2] else match[1]


Language = Annotated[str, AfterValidator(_language)]


class Gbfs(Frozen):
    """The GBFS export, system_pricing_plans.json."""

    is_taxable: bool = Field(False, description="Whether tax is added to the prices.")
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
        built_in = _BUILT_IN.get(language.partition("-")[0], _ENGLISH)
        return built_in | self.phrases.get(language, {})

    def untranslated(self, language: str, needless: Collection[str]) -> list[str]:
        if language.partition("-")[0] in _BUILT_IN:
            return []
        return [key for key in _ENGLISH if key not in (*self.phrases.get(language, {}), *needless)]

    @model_validator(mode="after")
    def _phrases_fit(self) -> Self:
        for language, phrases in self.phrases.items():
            for key, phrase in phrases.items():
                if key not in _ENGLISH:
                    raise ValueError(
                        f"has no phrase 'phrases.{language}.{key}'. They are {', '.join(_ENGLISH)}"
                    )
                if _shape(phrase) != _shape(_ENGLISH[key]):
                    raise ValueError(
                        f"needs 'phrases.{language}.{key}' with the same braces and semicolons as "
                        f"'{_ENGLISH[key]}'"
                    )
        return self


def _shape(phrase: str) -> tuple[set[str], int]:
    return set(BLANK.findall(phrase)), phrase.count(";")
