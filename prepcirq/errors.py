"""The errors that prepcirq raises on purpose. Each message names a cause and a remedy."""

import difflib
import numbers
from collections.abc import Iterable


class PrepcirqError(Exception):
    """Base of every error that prepcirq raises on purpose."""


class TargetError(PrepcirqError, ValueError):
    """A target state is broken, ambiguous or past a limit."""


class DeviceError(PrepcirqError, ValueError):
    """A device is unknown, badly described, or cannot hold what was asked of it."""


class CircuitError(PrepcirqError, ValueError):
    """A circuit cannot be read, compiled or simulated as it is."""


class OptionError(PrepcirqError, ValueError):
    """An option, or a file of options, has a value that cannot be used."""


class NotApplicableError(PrepcirqError, ValueError):
    """A method cannot take this target."""


class TooLargeError(PrepcirqError, ValueError):
    """The work would need more memory or time than its stated limit."""


class VerificationError(PrepcirqError):
    """A circuit does not do what it was built for."""


class JobError(PrepcirqError):
    """A job could not be submitted, found or finished."""


def unknown_name(kind: str, name: str, known: Iterable[str]) -> str:
    """The message for a name that is not among the known ones, with the nearest as a hint."""
    names = list(known)
    by_lowercase = {candidate.lower(): candidate for candidate in names}
    nearest = difflib.get_close_matches(name.lower(), by_lowercase, n=1, cutoff=0.55)
    hint = f" Did you mean {by_lowercase[nearest[0]]!r}?" if nearest else ""
    return f"Unknown {kind} {name!r}.{hint} Choose from: {', '.join(names)}."


def checked_count(name: str, value: object, *, least: int = 0, most: int | None = None) -> int:
    """The option `name` as an int, if it is a whole number within the bounds."""
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        count = int(value)
        if least <= count and (most is None or count <= most):
            return count
    bounds = f"{least} or more" if most is None else f"from {least} to {most:,}"
    raise OptionError(f"{name} is {value!r}. Give a whole number, {bounds}.")


def one_line(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def quoted(message: object) -> str:
    """Someone else's message, fit to stand inside one of ours."""
    line = one_line(str(message)).rstrip(".")
    return line if len(line) <= 200 else line[:197] + "..."
