"""Why a server did not start, in words that hold no password."""

import re
import shutil
from pathlib import Path
from urllib.parse import unquote

from fareplan.errors import FareplanError, InputError

# The server's process ends with one of these codes after a last line that names the cause.
WRONG_DATABASE, DATABASE_IS_DOWN = 65, 69
_FULL_DISK_BYTES = 20_000_000
_EXCEPTION = re.compile(r"^[\w.]+(?:Error|Exception): .*", re.MULTILINE)
# Up to the last @, since a password that was not escaped may hold any character.
_PASSWORDS = re.compile(r"(://[^:/\s]*:)(.*)(?=@)|([?&]password=)([^&\s]*)")


def without_passwords(text: str, url: str = "") -> str:
    """Those of any URL in the text, and those of this URL wherever they stand."""
    text = _PASSWORDS.sub(lambda found: f"{found[1] or found[3]}***", text)
    for found in _PASSWORDS.finditer(url):
        if password := found[2] or found[4]:
            for form in (password, unquote(password)):
                text = re.sub(rf"(?<!\w){re.escape(form)}(?!\w)", "***", text)
    return text


def failed_start(code: int | None, server_log: Path, logged_before: int) -> FareplanError:
    """`code` is None if the process is still there."""
    with server_log.open("rb") as file:
        file.seek(logged_before)
        logged = file.read().decode(errors="replace").strip()
    if code in (WRONG_DATABASE, DATABASE_IS_DOWN) and logged:
        return (InputError if code == WRONG_DATABASE else FareplanError)(logged.splitlines()[-1])
    if shutil.disk_usage(server_log.parent).free < _FULL_DISK_BYTES:
        cause = "the disk is full"
    elif code is None:
        cause = "it did not answer in time"
    elif exceptions := _EXCEPTION.findall(logged):
        cause = without_passwords(exceptions[-1]).rstrip(".")
    else:
        cause = "it was killed" if code < 0 else f"it ended with code {code}"
    return FareplanError(f"The Prefect server did not start: {cause}. See {server_log}.")
