"""How long work tells whoever is watching what it is doing. Silent unless someone listens."""

import contextlib
import contextvars
from collections.abc import Iterator


class Listener:
    """Receives progress. This base class ignores it."""

    def status(self, text: str) -> None:
        """What is going on now; replaces the previous status."""

    def note(self, text: str) -> None:
        """Something that the user should still see once the work is over."""


_SILENT = Listener()
_listener = contextvars.ContextVar("prepcirq_listener", default=_SILENT)


@contextlib.contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Sends the progress of the enclosed work to `listener`."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def status(text: str) -> None:
    _listener.get().status(text)


def note(text: str) -> None:
    _listener.get().note(text)
