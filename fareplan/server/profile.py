"""The user's active Prefect profile. It is read here because Prefect is not imported yet."""

import os
import tomllib
from dataclasses import dataclass
from pathlib import Path

from fareplan.errors import InputError


@dataclass(frozen=True)
class Profile:
    file: Path
    name: str
    api_url: str | None


def active_profile() -> Profile | None:
    home = Path(os.environ.get("PREFECT_HOME") or "~/.prefect")
    file = Path(os.environ.get("PREFECT_PROFILES_PATH") or home / "profiles.toml").expanduser()
    try:
        content = tomllib.loads(file.read_text(encoding="utf-8"))
    except OSError:
        return None
    except ValueError as error:
        raise InputError(f"{file}: Prefect's profiles are not valid TOML: {error}.") from None
    name = os.environ.get("PREFECT_PROFILE") or content.get("active", "")
    settings = content.get("profiles", {}).get(name)
    if settings is None:
        return None
    return Profile(file.absolute(), name, settings.get("PREFECT_API_URL"))
