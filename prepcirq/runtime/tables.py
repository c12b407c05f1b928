"""Reads TOML files and checks their tables. Each function raises the error class it is given."""

import math
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from prepcirq.errors import PrepcirqError, unknown_name

Table = Mapping[str, Any]
Error = type[PrepcirqError]

_MAX_BYTES = 32 * 2**20
_ACCEPTED: dict[type, tuple[Any, str]] = {
    bool: (bool, "true or false"),
    int: (int, "a whole number"),
    float: (int | float, "a number"),
    str: (str, "text in quotes"),
    list: (list | tuple, "a list in square brackets"),
    dict: (Mapping, "a table"),
}


class Between(NamedTuple):
    """The kind of a number with bounds."""

    least: float
    greatest: float


def read_text(path: Path, error: Error) -> str:
    """A file's text, from UTF-8 or from the UTF-16 that Windows writes."""
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_BYTES + 1)
        if len(content) > _MAX_BYTES:
            raise error(f"{path} is over 32 MB, too large for such a file. Check the path.")
        return content.decode(
            "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        )
    except OSError as cause:
        raise error(f"Cannot read {path}: {cause.strerror}. Check the path.") from cause
    except UnicodeDecodeError as cause:
        raise error(f"{path} is not UTF-8 text. Save it as UTF-8.") from cause


def parse(text: str, error: Error, remedy: str = "Correct it there.") -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as cause:
        raise error(f"This is not valid TOML: {cause}. {remedy}") from cause


def check_format(table: Table, newest: int, error: Error) -> None:
    """Comes before `check`, since a newer format may have keys that this release does not know."""
    found = table.get("format", newest)
    if isinstance(found, bool) or found not in range(1, 10**6):
        raise error(f"format is {found!r:.60}. Write format = {newest}, without quotes.")
    if found > newest:
        raise error(
            f"This is format {found}, and this prepcirq reads up to format {newest}. "
            "Upgrade prepcirq."
        )


def check(table: Table, kinds: Mapping[str, type | Between], error: Error, where: str = "") -> None:
    """Refuses an unknown key, and a value of the wrong kind.

    A kind is `bool`, `int`, `float`, `str`, `list`, `dict`, a `Between`, or `object` for anything.
    None, which only Python can give, stands for a key that is left out.
    """
    for key, value in table.items():
        if key not in kinds:
            raise error(unknown_name(f"{where} key".strip(), str(key), kinds))
        if value is not None and (wanted := _wanted_instead(value, kinds[key])):
            raise error(f"{key}{where and ' in '}{where} is {value!r:.60}. Give {wanted}.")


def _wanted_instead(value: Any, kind: type | Between) -> str | None:
    if isinstance(kind, Between):
        is_float = not _wanted_instead(value, float) and not 1e300 < value < math.inf
        fits = is_float and kind.least <= value <= kind.greatest
        return None if fits else f"a number from {kind.least:g} to {kind.greatest:g}"
    if kind is object:
        return None
    accepted, name = _ACCEPTED[kind]
    return (
        None if isinstance(value, accepted) and isinstance(value, bool) == (kind is bool) else name
    )
