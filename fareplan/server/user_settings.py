"""The user's Prefect settings, as Prefect's own code resolves them in the current folder.

The server and the runs of `serve` work in another folder, with another Prefect home, where they
would find neither the profile nor `.env`, `prefect.toml` and `pyproject.toml`. So the settings are
resolved once, and handed on in the environment.
"""

import logging
import os
import sys
import tomllib
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.util import find_spec, module_from_spec
from pathlib import Path

from pydantic import ValidationError

from fareplan.errors import InputError

log = logging.getLogger(__name__)

API_URL = "PREFECT_API_URL"
PASSWORD = "PREFECT_SERVER_API_AUTH_STRING"
# In a profile that names a server, these are that server's. No other may be sent its secrets.
_OF_ITS_SERVER = (
    API_URL,
    "PREFECT_API_KEY",
    "PREFECT_API_AUTH_STRING",
    "PREFECT_CLIENT_CUSTOM_HEADERS",
    "PREFECT_UI_URL",
    "PREFECT_SERVER_UI_API_URL",
)


@dataclass(frozen=True)
class UserSettings:
    values: dict[str, str]  # all that are set, by the first of each one's variables
    database_url: str | None  # whole, also if it was given in parts
    profile: dict[str, object]

    @property
    def api_url(self) -> str | None:
        return self.values.get(API_URL) or None

    def hand_on(self, api_url: str | None) -> None:
        """To this process and its children, which are to use this server."""
        its_server = self.profile.get(API_URL)
        is_for_another = its_server and not is_the_same_server(str(its_server), api_url or "")
        withheld = self.profile.keys() & _OF_ITS_SERVER if is_for_another else set()
        os.environ.update({name: x for name, x in self.values.items() if name not in withheld})
        # What counts of the profile is in the environment. Prefect must not add the rest again.
        os.environ["PREFECT_PROFILES_PATH"] = os.devnull
        os.environ.pop("PREFECT_PROFILE", None)


def is_the_same_server(url: str, other: str) -> bool:
    plain = {each.rstrip("/").replace("//localhost:", "//127.0.0.1:") for each in (url, other)}
    return len(plain) == 1


def user_settings() -> UserSettings:
    for name in ("PREFECT_HOME", "PREFECT_PROFILES_PATH"):
        if os.environ.get(name, "").startswith("~"):  # as a service's file may have it
            os.environ[name] = str(Path(os.environ[name]).expanduser())
    with _only_prefects_settings(), warnings.catch_warnings(record=True) as remarks:
        warnings.simplefilter("always", UserWarning)
        try:
            found = _resolved()
        except ValidationError as error:  # its own text would repeat the values, passwords too
            fault = error.errors()[0]
            what = f"'{fault['loc'][0]}' of {error.title}: " if fault["loc"] else ""
            raise _unusable(what + fault["msg"].removeprefix("Value error, ")) from None
        except ValueError as error:
            raise _unusable(str(error)) from None
    for remark in dict.fromkeys(str(r.message) for r in remarks if r.category is UserWarning):
        log.warning("Prefect: %s", remark)
    return found


def _resolved() -> UserSettings:
    from prefect.settings import DEFAULT_PROFILES_PATH, Settings
    from prefect.settings.sources import ProfileSettingsTomlLoader

    loader = ProfileSettingsTomlLoader(Settings)
    profiles = _profiles_in(DEFAULT_PROFILES_PATH) | _profiles_in(loader.profiles_path)
    if (wanted := os.environ.get("PREFECT_PROFILE")) and wanted not in profiles:
        log.warning("PREFECT_PROFILE is '%s', but Prefect has no such profile.", wanted)
    settings = Settings()
    values = settings.to_environment_variables(exclude_unset=True)
    for name, value in values.items():
        if (
            name.endswith(("_HOME", "_FILE", "_PATH", "_DIRECTORY"))
            and value
            and Path(value).exists()
        ):
            values[name] = str(Path(value).absolute())
    database = settings.server.database
    url = database.connection_url.get_secret_value() if database.connection_url else None
    is_default = url == f"sqlite+aiosqlite:///{settings.home}/prefect.db"
    is_named = not is_default or "connection_url" in database.model_fields_set
    if not is_named and (database.host or database.name):
        log.warning(
            "Without PREFECT_SERVER_DATABASE_DRIVER, Prefect ignores the database's host and name."
        )
    return UserSettings(values, url if is_named else None, dict(loader.profile_settings))


def _profiles_in(file: Path) -> set[str]:
    """Prefect passes over a file that it cannot parse, and so over the password in it."""
    try:
        return set(tomllib.loads(file.read_text(encoding="utf-8")).get("profiles", ()))
    except FileNotFoundError:
        return set()
    except ValueError as error:
        raise InputError(f"{file}: Prefect's profiles are not valid TOML: {error}.") from None


def _unusable(cause: str) -> InputError:
    return InputError(
        f"Prefect's settings cannot be used: {cause.rstrip('.')}. Mend that in the environment, "
        "in .env, prefect.toml or pyproject.toml of the current folder, or in the active profile."
    )


@contextmanager
def _only_prefects_settings() -> Iterator[None]:
    """Lets `prefect.settings` be imported without the start-up in Prefect's `__init__.py`.

    That start-up fixes the settings for good, before the server is chosen. It also takes seconds,
    which a run spends while its server starts.
    """
    spec = None if "prefect" in sys.modules else find_spec("prefect")
    if spec:
        sys.modules["prefect"] = module_from_spec(spec)
    try:
        yield
    finally:
        if spec:
            for name in [name for name in sys.modules if name.partition(".")[0] == "prefect"]:
                del sys.modules[name]
