"""Picks a simulator from the circuit, by work that is counted by formula and never by the clock.

The full noise model comes first, by whichever way is cheapest. stim's twirled noise serves a
Clifford circuit only where the full model would be slow.
"""

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from prepcirq.errors import TooLargeError
from prepcirq.runtime.effort import NOISY_SAMPLING, NOISY_SIMULATION, Effort
from prepcirq.simulation.noisy.clifford import Clifford
from prepcirq.simulation.noisy.density import DensityMatrix
from prepcirq.simulation.noisy.matrix_product import ChainTrajectories
from prepcirq.simulation.noisy.simulator import Allowance, Mean, Simulator
from prepcirq.simulation.noisy.state_vector import VectorTrajectories
from prepcirq.simulation.noisy.timeline import Timeline
from prepcirq.simulation.register import Register


class Limits(NamedTuple):
    """What an effort buys.

    Attributes:
        exact_work: Entanglers times the coefficients that each acts on: 4^12 among 12 qubits.
        truncation, max_bond: As for `ChainTrajectories`.
    """

    exact_work: int
    allowance: Allowance
    truncation: float
    max_bond: int


LIMITS = {
    level: Limits(allowance=Allowance(**NOISY_SAMPLING[level]), **fields)
    for level, fields in NOISY_SIMULATION.items()
}
NAMES = ("density", "mps", "stim", "qsim")
# Shots that take less than the first are not worth a search for a quicker way, and shots that take
# more than the second are worth twirling the noise.
_QUICK_NS, _SLOW_NS = 3 * 10**8, 5 * 10**9
_FAULT_FREE_NS = 5 * 10**9
_CHAIN_NS_PER_QUBIT = 1000  # For a shot of the shallowest circuits.
# The fault-free runs that an allowance must cover: as a last resort, and where stim could serve.
_VECTOR_RUNS, _CHAIN_RUNS = (24, 300), (3, 30)

Chosen = TypeVar("Chosen", bound=Simulator)


class _Refusals:
    """Why each simulator that was tried cannot take the circuit."""

    def __init__(self, timeline: Timeline, register: Register) -> None:
        self._timeline, self._register = timeline, register
        self._reasons: dict[str, str] = {}

    @contextlib.contextmanager
    def noting(self, kind: type[Simulator]) -> Iterator[None]:
        try:
            yield
        except TooLargeError as error:
            self.note(kind, str(error).rstrip("."))

    def note(self, kind: type[Simulator], reason: str) -> None:
        self._reasons[kind.name] = reason

    def build(self, kind: type[Chosen], **options: float) -> Chosen | None:
        with self.noting(kind):
            return kind(self._timeline, self._register, **options)
        return None

    def chain(self, limits: Limits, work_ns: float, *, rivals: bool) -> ChainTrajectories | None:
        """With rivals that truncate nothing, it may not drop much."""
        options = {"truncation": limits.truncation, "max_bond": limits.max_bond}
        options["max_truncation"] = 0.005 if rivals else 0.02
        return self.build(ChainTrajectories, work_ns=work_ns, **options)

    def error(self) -> TooLargeError:
        gates = np.count_nonzero(~self._timeline.alone)
        reasons = "; ".join(f"as {name}, {reason}" for name, reason in self._reasons.items())
        return TooLargeError(
            f"No simulator can follow {gates:,} two-qubit gates that join "
            f"{self._register.width} qubits under noise: {reasons}."
        )


def exact(timeline: Timeline, register: Register, work: float) -> DensityMatrix | None:
    """The exact simulator, if it needs no more than `work`."""
    simulator = _Refusals(timeline, register).build(DensityMatrix)
    return simulator if simulator and simulator.plan.work <= work else None


def sampled_mean(
    timeline: Timeline,
    register: Register,
    effort: Effort,
    ask: Callable[[Simulator, Allowance], Mean],
) -> tuple[Simulator, Mean]:
    """The answer of the first sampling simulator that can give one within the effort.

    Raises:
        TooLargeError: With each one's reason.
    """
    refusals, limits = _Refusals(timeline, register), LIMITS[effort]
    allowance = limits.allowance
    vector, clifford = refusals.build(VectorTrajectories), refusals.build(Clifford)
    if vector and vector.trajectory_ns * _VECTOR_RUNS[bool(clifford)] > allowance.work_ns:
        vector = None
        refusals.note(VectorTrajectories, "it takes too long")
    work_ns = allowance.work_ns / _CHAIN_RUNS[bool(clifford)]
    if vector:
        work_ns = min(work_ns, 8 * vector.trajectory_ns)
    if not timeline.is_random:  # One run is all that it takes, so it can be a careful one.
        limits = limits._replace(truncation=1e-4 * limits.truncation)
    for simulator in (
        refusals.chain(limits, work_ns, rivals=bool(vector or clifford)),
        vector,
        clifford,
    ):
        if simulator:
            with refusals.noting(type(simulator)):
                return simulator, ask(simulator, allowance)
    raise refusals.error()


def for_shots(
    timeline: Timeline, register: Register, shots: tuple[int, int, int], name: str | None
) -> Simulator:
    """The simulator for `shots`: so many circuits like this, settings of each, and shots of each.

    Args:
        name: Insists on one simulator.

    Raises:
        TooLargeError: With each one's reason.
    """
    refusals = _Refusals(timeline, register)

    def build(kind: type[Simulator]) -> Simulator | None:
        return refusals.build(kind) if name in (None, kind.name) else None

    def work_ns(simulator: Simulator | None) -> float:
        return shots[0] * simulator.sampling_ns(*shots[1:]) if simulator else math.inf

    best = min(build(DensityMatrix), build(VectorTrajectories), key=work_ns)
    if best and work_ns(best) <= _QUICK_NS:
        return best
    clifford = build(Clifford)
    noisy = not timeline.is_noiseless
    to_beat = min(work_ns(best), _SLOW_NS * noisy if clifford else math.inf)
    count = math.prod(shots)
    if (
        name in (None, ChainTrajectories.name)
        and count * register.width * _CHAIN_NS_PER_QUBIT < to_beat
    ):
        share = to_beat / (shots[0] + noisy * count / 100)
        rivals = bool(clifford) or to_beat < 10 * _SLOW_NS
        chain = refusals.chain(LIMITS["normal"], min(_FAULT_FREE_NS, share), rivals=rivals)
        best = min(best, chain, key=work_ns)
    if clifford and work_ns(best) > max(_SLOW_NS * noisy, work_ns(clifford)):
        return clifford
    if best is None:
        raise refusals.error()
    return best
