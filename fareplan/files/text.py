"""Text files in any encoding, and the JSON and TOML documents in them."""

import codecs
import json
import logging
import tomllib
from pathlib import Path
from string import ascii_letters, digits
from typing import Any

from fareplan.errors import InputError

log = logging.getLogger(__name__)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

# For `str.translate`: digits, letters and marks as East Asian and Arabic keyboards type them.
ORDINARY_FORMS = {
    **{ord(plain) + 0xFEE0: ord(plain) for plain in f"{digits}{ascii_letters}.,:/-+"},
    **{zero + digit: ord("0") + digit for zero in (0x660, 0x6F0) for digit in range(10)},
    0x3000: ord(" "),
}


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    byte = error.object[error.start : error.start + 1]
    # Five bytes have no meaning there. Keeping them keeps different names different.
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1"), error.start + 1


# For bytes that are not UTF-8: what Windows and Excel write in western Europe and the Americas.
# No file says that it is in a legacy code page, or in which, so this always comes with a warning.
LEGACY_BYTES = "fareplan-legacy-bytes"
codecs.register_error(LEGACY_BYTES, _as_windows_1252)


def evident_encoding(head: bytes) -> str | None:
    """The encoding that a file's first bytes give away, by a mark or by UTF-16's zeros."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def read_bytes(path: Path, count: int = -1) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(count)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check the path.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None


def read_text(path: Path) -> str:
    raw = read_bytes(path)
    try:
        text = raw.decode(evident_encoding(raw[:4096]) or "utf-8")
    except UnicodeDecodeError:
        log.warning("%s is not UTF-8, and was read as Windows-1252.", path)
        text = raw.decode("utf-8", LEGACY_BYTES)
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def read_document(path: Path) -> Any:
    """A JSON or TOML file. The content decides where the name does not."""
    text, suffix = read_text(path), path.suffix.lower()
    is_json = suffix == ".json" or (suffix != ".toml" and text.lstrip().startswith("{"))
    try:
        if is_json:
            return json.loads(text, object_pairs_hook=_without_repeated_keys)
        return tomllib.loads(_with_plain_spaces(text))
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path}: not valid {'JSON' if is_json else 'TOML'}: {error}.{_hint(text, error)}"
        ) from None


def _with_plain_spaces(text: str) -> str:
    """Text pasted from a web page or a mail has no-break spaces around its keys."""
    lines = []
    for line in text.split("\n"):
        quote = min((at for at in map(line.find, "\"'") if at >= 0), default=len(line))
        lines.append(line[:quote].replace("\xa0", " ") + line[quote:].rstrip("\xa0"))
    return "\n".join(lines)


def _without_repeated_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for key, value in pairs:
        if key in result:
            raise ValueError(f"the key '{key}' is given twice")
        result[key] = value
    return result


def _hint(text: str, error: Exception) -> str:
    if any(quote in text for quote in "“”‘’"):
        return ' It has curly quotes; type straight ones (").'
    if "scape" in str(error) or "hex value" in str(error):
        return " Write a Windows path with forward slashes."
    return " Text needs quotes, and numbers a decimal point."


def read_note(path: Path) -> dict[str, Any]:
    """A JSON object of our own, or an empty one if it is missing or damaged."""
    try:
        return dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def write_json(path: Path, value: object) -> None:
    path.write_text(json.dumps(value, indent=2, allow_nan=False) + "\n", encoding="utf-8")


def as_toml(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (
            f"{k if k.isidentifier() and k.isascii() else as_toml(k)} = {as_toml(v)}"
            for k, v in value.items()
        )
        return "{ " + ", ".join(pairs) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(as_toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False, default=str)
