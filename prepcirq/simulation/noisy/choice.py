"""Picks a simulator from the circuit, by work that is counted by formula and never by the clock.

The full noise model comes first, by whichever way is cheapest. stim's twirled noise serves a
Clifford circuit only where the full model would be slow.
"""

import contextlib
from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from prepcirq.errors import TooLargeError
from prepcirq.runtime.effort import Effort
from prepcirq.simulation.noisy.density import DensityMatrix
from prepcirq.simulation.noisy.simulator import Allowance, Mean, Simulator
from prepcirq.simulation.noisy.state_vector import StateVector
from prepcirq.simulation.noisy.timeline import Timeline
from prepcirq.simulation.noisy.trajectories import FEWEST
from prepcirq.simulation.register import Register

# Entanglers times the coefficients that each acts on: 4^12 for a gate among 12 qubits.
EXACT_WORK = {"fast": 300 * 4**12, "normal": 1_500 * 4**12, "high": 40_000 * 4**12}
ALLOWANCES = {
    "fast": Allowance(0.01, 15 * 10**8),
    "normal": Allowance(0.005, 5 * 10**9),
    "high": Allowance(0.001, 6 * 10**10),
}
NAMES = ("density", "mps", "stim", "qsim")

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
            self._reasons[kind.name] = str(error).rstrip(".")

    def build(self, kind: type[Chosen], **options: float) -> Chosen | None:
        with self.noting(kind):
            return kind(self._timeline, self._register, **options)
        return None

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
    refusals, allowance = _Refusals(timeline, register), ALLOWANCES[effort]
    vector = refusals.build(StateVector)
    if vector:
        with refusals.noting(StateVector):
            if vector.trajectory_ns * 4 * FEWEST > allowance.work_ns:
                raise TooLargeError("it takes too long")
            return vector, ask(vector, allowance)
    raise refusals.error()


def for_shots(
    timeline: Timeline,
    register: Register,
    directions: np.ndarray,
    shots: int,
    bodies: int,
    name: str | None,
) -> Simulator:
    """The simulator for so many shots in each of so many settings; `name` insists on one."""
    refusals = _Refusals(timeline, register)
    kinds = [kind for kind in (DensityMatrix, StateVector) if name in (None, kind.name)]
    able = [simulator for kind in kinds if (simulator := refusals.build(kind))]
    if not able:
        raise refusals.error()
    return min(able, key=lambda simulator: simulator.sampling_ns(len(directions), shots))
