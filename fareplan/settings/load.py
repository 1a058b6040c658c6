"""Settings from a TOML file and from KEY=VALUE overrides."""

import os
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from fareplan.errors import InputError
from fareplan.files.text import as_toml, read_document
from fareplan.settings.models import needs_of
from fareplan.settings.root import Settings
from fareplan.store.runs import read_manifest
from fareplan.validation import validated

_PATH_KEYS = (
    *("source.trips", "source.bills", "source.members", "source.zone_lookup"),
    *(
        "source.zone_shapes",
        "source.fleet",
        "coefficients.file",
        "menu.chosen",
        "fleet.chosen",
        "menu.start",
    ),
)
# The file that such a setting named may be gone, or another by now, so a run has its own.
_KEPT_IN_A_RUN = {
    ("menu", "chosen"): "plans.json",
    ("menu", "start"): "start.json",
    ("fleet", "chosen"): "stations.csv",
}
_TEXT_KEYS = ("source.columns.", "source.area", "source.months", *_PATH_KEYS[2:])


def load_settings(
    config: Path | None = None, overrides: Sequence[str] = (), base: Path | None = None
) -> Settings:
    """Paths in the file start at its folder, and those in overrides at `base`."""
    return _fit_for_its_model(read_settings(config, overrides, base))


def read_settings(
    config: Path | None = None, overrides: Sequence[str] = (), base: Path | None = None
) -> Settings:
    """`load_settings`, for a command that runs no model."""
    data = written_settings(config) if config else {}
    for override in overrides:
        key, value = parse_override(override)
        _put(data, key, _anchored_value(key, value, base or Path.cwd()))
    return validated(Settings, data, f"Settings ({config})" if config else "Settings")


def settings_for_files(
    config: Path | None, overrides: Sequence[str], trips: Sequence[str], months: str | None
) -> Settings:
    """`read_settings`, with the trips and months that a command was given."""
    given = [f"source.trips={as_toml(list(trips))}"] * bool(trips)
    return read_settings(config, [*overrides, *given, *[f"source.months={months}"] * bool(months)])


def written_settings(config: Path) -> dict[str, Any]:
    """As a file or a run's folder has them, unchecked, with paths that hold in any folder."""
    if (config / "manifest.json").is_file():
        data = read_manifest(config).settings
        for (section, key), own in _KEPT_IN_A_RUN.items():
            if data.get(section, {}).get(key):
                data[section][key] = own
        config /= "manifest.json"
    else:
        data = read_document(config)
    if not isinstance(data, dict):
        raise InputError(f"{config}: settings should be a table of keys and values.")
    _anchor_paths(data, config.absolute().parent)
    return data


def changed(settings: Settings, changes: Mapping[str, Any]) -> Settings:
    """The settings with some dotted keys given new values."""
    data = settings.model_dump()
    for key, value in changes.items():
        _put(data, key, value)
    return _fit_for_its_model(validated(Settings, data, "Settings"))


def with_overrides(settings: Settings, overrides: Mapping[str, Any]) -> Settings:
    """`changed`, for a program's own values: its paths start at the current folder."""
    data = settings.model_dump()
    for key, value in overrides.items():
        _put(data, key, to_jsonable_python(value, fallback=_plain))
    _anchor_paths(data, Path.cwd())
    return _fit_for_its_model(validated(Settings, data, "Settings"))


def parse_override(override: str) -> tuple[str, Any]:
    """The value is TOML if it reads as such, and plain text if not."""
    key, equals, text = (part.strip() for part in override.partition("="))
    if not key or not equals:
        raise InputError(f"'{override}' should be KEY=VALUE, such as segments.count=4.")
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return key, text
    return key, text if key.startswith(_TEXT_KEYS) and not isinstance(value, str) else value


def value_to_save(override: str, folder: Path) -> tuple[str, Any]:
    """Its key, and its value as a settings file in `folder` must have it."""
    key, value = parse_override(override)
    value = _anchored_value(key, value, Path.cwd())
    return key, _from_folder(value, folder) if key in _PATH_KEYS else value


def _from_folder(value: Any, folder: Path) -> Any:
    """Relative where it lies inside, so that the two can move together."""
    if isinstance(value, list):
        return [_from_folder(item, folder) for item in value]
    if not (isinstance(value, str) and value):
        return value
    # `resolve` would follow links.
    whole, base = (Path(os.path.abspath(path)) for path in (value, folder))  # noqa: PTH100
    return (whole.relative_to(base) if whole.is_relative_to(base) else whole).as_posix()


def with_absolute_paths(override: str) -> str:
    """The override as it would be understood from any folder."""
    key, value = parse_override(override)
    anchored = _anchored_value(key, value, Path.cwd())
    return override if anchored is value else f"{key}={as_toml(anchored)}"


def _fit_for_its_model(settings: Settings) -> Settings:
    needs_of(settings).require(settings)
    return settings


def _plain(value: Any) -> Any:
    """NumPy's numbers and arrays, as a notebook has them."""
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _anchor_paths(data: dict[str, Any], base: Path) -> None:
    for key in _PATH_KEYS:
        section, name = key.split(".")
        if isinstance(data.get(section), dict) and name in data[section]:
            data[section][name] = _anchored(data[section][name], base)
    if "price_history" in data:
        data["price_history"] = _anchored_value("price_history", data["price_history"], base)


def _anchored_value(key: str, value: Any, base: Path) -> Any:
    if key == "price_history" and isinstance(value, list | tuple):
        return [_anchored_entry(e, base) if isinstance(e, dict) else e for e in value]
    return _anchored(value, base) if key in _PATH_KEYS else value


def _anchored_entry(entry: dict[str, Any], base: Path) -> dict[str, Any]:
    """Its `run` is a run's name, unless there is such a folder."""
    paths = {key: _anchored(entry[key], base) for key in ("members", "run") if key in entry}
    if not Path(str(paths.get("run"))).is_dir():
        paths.pop("run", None)
    return entry | paths


def _anchored(value: Any, base: Path) -> Any:
    if isinstance(value, list):
        return [_anchored(item, base) for item in value]
    return str(base / Path(value).expanduser()) if isinstance(value, str) and value else value


def _put(data: dict[str, Any], key: str, value: Any) -> None:
    *sections, name = key.split(".")
    for section in sections:
        data = data.setdefault(section, {})
        if not isinstance(data, dict):
            raise InputError(f"Cannot set '{key}': '{section}' is not a section of the settings.")
    data[name] = value
