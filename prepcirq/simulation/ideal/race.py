"""Picks an ideal simulator by running them in turns, since only the dense one's cost is known."""

from typing import Generic, NamedTuple

from prepcirq.errors import TooLargeError
from prepcirq.simulation.ideal.state import Value, Work

_TURN_NS = 10**6
# The favourite's head start spares most circuits the others, and their kernels' compilation.
_HEAD_START_NS = 2 * 10**7


class Runner(NamedTuple, Generic[Value]):
    """A simulation, and its share of the work."""

    work: Work[Value]
    share: int


def race(runners: dict[str, Runner[Value]], patience_ns: int) -> tuple[str, Value]:
    """The first simulation to finish, by name, with its result.

    Raises:
        TooLargeError: With each one's reason, if none finishes within the patience.
    """
    running = dict(runners)
    favourite = max(running, key=lambda name: running[name].share)
    spent = dict.fromkeys(running, 0)
    reasons = dict.fromkeys(running, "it takes too long")

    def standing(name: str) -> int:
        return spent[name] // running[name].share + _HEAD_START_NS * (name != favourite)

    while running and sum(spent.values()) < patience_ns:
        name = min(running, key=standing)
        end = spent[name] + _TURN_NS
        try:
            while spent[name] < end:
                spent[name] += next(running[name].work)
        except StopIteration as finished:
            return name, finished.value
        except TooLargeError as error:
            del running[name]
            reasons[name] = str(error).rstrip(".")
    raise TooLargeError("; ".join(f"as {name}, {reason}" for name, reason in reasons.items()))


def finish(work: Work[Value]) -> Value:
    """Runs one computation to its end."""
    while True:
        try:
            next(work)
        except StopIteration as finished:
            return finished.value
