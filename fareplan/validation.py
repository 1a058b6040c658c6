"""Frozen, checked values, and their validation errors in plain words."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from fareplan.errors import InputError, did_you_mean

_MOST_PROBLEMS_SHOWN = 5


def _not_a_truth_value(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("should be a number, not true or false")
    return value


Number = Annotated[float, BeforeValidator(_not_a_truth_value)]
Whole = Annotated[int, BeforeValidator(_not_a_truth_value)]
# SCIP treats 1e20 as infinite, and a product of two amounts must stay below that.
Amount = Annotated[Number, Field(ge=0, le=1e9)]
Positive = Annotated[Number, Field(gt=0, le=1e9)]
Share = Annotated[Number, Field(ge=0, le=1)]


def one_or_many(value: object) -> object:
    """A lone text where a list of them is expected."""
    return [value] if isinstance(value, str) else value


def spelled(**others: tuple[str, ...]) -> BeforeValidator:
    """Accept a choice in any case, and under these other spellings."""
    usual = {other: choice for choice, spellings in others.items() for other in spellings}

    def respell(value: object) -> object:
        return usual.get(value.lower(), value.lower()) if isinstance(value, str) else value

    return BeforeValidator(respell)


class Frozen(BaseModel):
    """An immutable value that refuses unknown keys, NaN and infinity."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


Model = TypeVar("Model", bound=BaseModel)


def validated(model: type[Model], data: object, origin: str) -> Model:
    """`data` as a `model`, or one InputError that names each wrong field in `origin`."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        found = error.errors()
        # A list whose items were refused is also reported as too short, which would mislead.
        causes = [
            problem
            for problem in found
            if not any(_lies_inside(other["loc"], problem["loc"]) for other in found)
        ]
        problems = [_describe(model, problem) for problem in causes]
        shown = problems[:_MOST_PROBLEMS_SHOWN]
        if len(problems) > len(shown):
            shown.append(f"And {len(problems) - len(shown)} more.")
        raise InputError(f"{origin}: {' '.join(shown)}") from None


def _lies_inside(inner: tuple[Any, ...], outer: tuple[Any, ...]) -> bool:
    return len(inner) > len(outer) and inner[: len(outer)] == outer


def _describe(model: type[BaseModel], problem: Mapping[str, Any]) -> str:
    # Parts in angle brackets are the tags of unions, which no user has typed.
    parts = [part for part in problem["loc"] if not str(part).startswith(("<", "[key]"))]
    field = "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in parts).lstrip(".")
    if problem["type"] == "extra_forbidden":
        key = ".".join(part for part in parts if isinstance(part, str))
        value = problem["input"]
        while isinstance(value, dict) and value:
            inner, value = next(iter(value.items()))
            field, key = f"{field}.{inner}", f"{key}.{inner}"
        return f"Unknown key '{field}'.{_nearest_key(key, list(keys_of(model)))}"
    if problem["type"] == "missing":
        return f"'{field}' is missing."
    message = problem["msg"].removeprefix("Value error, ").removeprefix("Input ")
    message = message.replace("Tuple should", "should").replace(" after validation", "")
    message = message.replace("valid tuple", "list").removesuffix(".")
    if problem["type"] in ("model_type", "dict_type"):
        message = "should be a table of keys and values"
    if not isinstance(problem["input"], dict | list | tuple):
        message += f" (got {problem['input']!r})"
    return f"'{field}' {message}." if field else f"{message[0].upper()}{message[1:]}."


def _nearest_key(key: str, known: list[str]) -> str:
    """One that starts with it; else a like one in its section, its name elsewhere, or any."""
    section, dot, name = key.rpartition(".")
    siblings = [other.rpartition(".")[2] for other in known if other.rpartition(".")[0] == section]
    namesakes = [other for other in known if other.rpartition(".")[2] == name]
    return (
        did_you_mean(key, [other for other in known if other.startswith(key)], 0)
        or did_you_mean(name, siblings, 0.6).replace("'", f"'{section}{dot}", 1)
        or did_you_mean(key, namesakes, 0)
        or did_you_mean(key, known, 0.75)
    )


def keys_of(model: type[BaseModel], prefix: str = "") -> Iterator[str]:
    for name, field in model.model_fields.items():
        yield prefix + (field.alias or name)
        for inner in _models_in(field.annotation):
            yield from keys_of(inner, f"{prefix}{name}.")


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)
