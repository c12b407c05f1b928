"""The fidelity of a device circuit under calibrated noise, and where it is lost."""

import contextlib
import dataclasses
import functools
import math
from collections.abc import Iterable, Sequence
from typing import Literal

import cirq
import numpy as np

from prepcirq.errors import DeviceError, TooLargeError
from prepcirq.hardware import Device
from prepcirq.runtime.effort import Effort, checked_effort
from prepcirq.runtime.threads import serial_blas
from prepcirq.simulation import estimate
from prepcirq.simulation.noisy import choice
from prepcirq.simulation.noisy.clifford import Clifford
from prepcirq.simulation.noisy.simulator import Allowance, Mean, Simulator
from prepcirq.simulation.noisy.timeline import ALL_SOURCES, Sources, Timeline
from prepcirq.simulation.register import Register
from prepcirq.simulation.verification import verify
from prepcirq.targets import Target

# Past this many expected errors, trajectories see none of the fidelity that is left.
_MAX_SAMPLED_LOSS = 7.0
_QUICK_NS = 5 * 10**7


@dataclasses.dataclass(frozen=True)
class Fidelity:
    """<ψ|ρ|ψ> of the state qubits just before measurement, given the herald.

    Attributes:
        kind: `exact` from the density matrix, `sampled` from trajectories, or `estimated` from
            error rates without simulating the noise.
        standard_error: Of a sampled value; None for the others.
        simulator: `density`, `mps`, `stim` or `qsim`; None if the noise was not simulated. With
            `stim` the noise is twirled into Pauli errors.
        truncation_error: The share of the state's weight that `mps` dropped.
    """

    value: float
    kind: Literal["exact", "sampled", "estimated"]
    standard_error: float | None = None
    simulator: str | None = dataclasses.field(default=None, compare=False)
    truncation_error: float = dataclasses.field(default=0.0, compare=False)

    @property
    def label(self) -> str:
        """The kind, and whatever else a reader must know to trust the value."""
        words = [self.kind, *["twirled noise"] * (self.simulator == "stim")]
        if self.truncation_error > max(1e-3, self.standard_error or 0.0):
            words.append(f"{self.truncation_error:.1%} truncated")
        return ", ".join(words)

    def __str__(self) -> str:
        spread = "" if self.standard_error is None else f" ± {self.standard_error:.2g}"
        return f"{self.value:.4g}{spread} ({self.label})"


@dataclasses.dataclass(frozen=True)
class ErrorBudget:
    """Shares of the lost fidelity, which add up to one minus the noisy fidelity.

    Attributes:
        two_qubit, one_qubit: Lost in those gates, relaxation during them included.
        idle: Lost by qubits that wait for others.
        approximation: Lost even without noise.
    """

    two_qubit: float
    one_qubit: float
    idle: float
    approximation: float


def noisy_fidelity(
    circuit: cirq.AbstractCircuit,
    qubits: Sequence[cirq.Qid],
    target: Target,
    device: Device,
    *,
    herald: Iterable[cirq.Qid] = (),
    seed: int = 0,
    effort: Effort = "normal",
    ideal_fidelity: float | None = None,
) -> Fidelity | None:
    """Scores a device circuit under cirq-google's noise model; None without a calibration.

    The value is exact if no independent part needs more than 13 qubits at once, else sampled, else
    estimated, each within the work that `effort` allows.

    At `fast`, `normal` and `high`, exact simulation stops at 300, 1,500 and 40,000 two-qubit blocks
    on 12 qubits. Sampling aims at a standard error of 0.01, 0.005 and 0.001, within about 2, 5 and
    60 seconds. Work is counted by formula, so the kind does not depend on the machine's speed.

    Args:
        ideal_fidelity: Spares the verification that would find it, where it is needed.

    Raises:
        CircuitError: If the device does not accept the circuit.
        TooLargeError: If an estimate is needed and the ideal fidelity is out of reach.
    """
    effort, heralds = checked_effort(effort), tuple(herald)
    register = Register.of(circuit, qubits, heralds)
    register.check_width(target.num_qubits)
    timeline = _timeline(circuit, device, register, ALL_SOURCES)
    if device.noise is None:
        return None

    @functools.cache
    def ideal() -> float:
        if ideal_fidelity is not None:
            return ideal_fidelity
        return verify(circuit, qubits, target, herald=heralds).fidelity

    def ask(simulator: Simulator, allowance: Allowance) -> Mean:
        wanted = target
        if isinstance(simulator, Clifford) and not target.stabilizer_texts() and ideal() > 1 - 1e-9:
            wanted = simulator.ideal_state()
        return simulator.fidelity(wanted, allowance, np.random.default_rng(abs(seed)))

    with serial_blas():
        loss = sum(estimate.losses(circuit, device, (*qubits, *heralds)))
        # With next to no fidelity left, its exact value is not worth a wait.
        work = choice.LIMITS[effort].exact_work // (5 if loss > _MAX_SAMPLED_LOSS else 1)
        if (value := _exact(timeline, register, target, work)) is not None:
            return Fidelity(value, "exact", None, "density")
        if timeline.is_noiseless and (value := _noiseless(circuit, register, target)) is not None:
            return Fidelity(value, "exact")
        if loss <= _MAX_SAMPLED_LOSS:
            with contextlib.suppress(TooLargeError):
                simulator, (value, error) = choice.sampled_mean(timeline, register, effort, ask)
                kind: Literal["exact", "sampled"] = "exact" if error is None else "sampled"
                return Fidelity(value, kind, error, simulator.name, simulator.truncation_error)
    kept = math.exp(-loss)
    return Fidelity(kept * ideal() + (1 - kept) * 0.5 ** len(qubits), "estimated")


def error_budget(
    circuit: cirq.AbstractCircuit,
    qubits: Sequence[cirq.Qid],
    target: Target,
    device: Device,
    *,
    herald: Iterable[cirq.Qid] = (),
    noisy: Fidelity | None = None,
    ideal_fidelity: float | None = None,
) -> ErrorBudget:
    """Splits the lost fidelity by cause.

    What noise takes is shared in proportion to what each source takes alone: by exact simulation
    where that is quick, and by error rates elsewhere.

    Args:
        noisy: The circuit's noisy fidelity, if it is known already.
        ideal_fidelity: Likewise, its fidelity without noise.

    Raises:
        DeviceError: If the device has no calibration.
        TooLargeError: If the circuit is too large to verify.
    """
    heralds = tuple(herald)
    register = Register.of(circuit, qubits, heralds)
    register.check_width(target.num_qubits)
    if device.noise is None:
        raise DeviceError(f"{device.name} has no calibration. Use a calibrated device.")
    ideal = ideal_fidelity
    if ideal is None:
        ideal = verify(circuit, qubits, target, herald=heralds).fidelity
    noisy = noisy or noisy_fidelity(
        circuit, qubits, target, device, herald=heralds, ideal_fidelity=ideal
    )
    assert noisy is not None
    shares: Sequence[float] = estimate.losses(circuit, device, (*qubits, *heralds))
    # Once little fidelity is left, every source takes nearly all of it even alone.
    alone: list[float] = []
    for on in range(3 * (sum(shares) < 2)):
        timeline = _timeline(circuit, device, register, Sources(*(k == on for k in range(3))))
        with serial_blas():
            if not (
                value := _exact(timeline, register, target, choice.LIMITS["fast"].exact_work // 3)
            ):
                break
        alone.append(value)
    if len(alone) == 3 and min(alone) < ideal - 1e-12:
        shares = [max(0.0, math.log(ideal / value)) for value in alone]
    lost = max(0.0, ideal - noisy.value) if sum(shares) else 0.0
    two_qubit, one_qubit, idle = (lost * share / (sum(shares) or 1) for share in shares)
    return ErrorBudget(two_qubit, one_qubit, idle, max(0.0, 1 - noisy.value - lost))


def _timeline(
    circuit: cirq.AbstractCircuit, device: Device, register: Register, sources: Sources
) -> Timeline:
    timeline = Timeline.of(circuit, device, register.qubits, sources)
    named = range(register.outputs + register.heralds)
    return timeline.resolved(cirq.ParamResolver()).light_cone(named)


def _noiseless(circuit: cirq.AbstractCircuit, register: Register, target: Target) -> float | None:
    """The ideal fidelity, if that is also what tracing out the ancillas gives."""
    herald = [register.qubits[axis] for axis in register.herald_axes]
    try:
        found = verify(circuit, register.qubits[: register.outputs], target, herald=herald)
    except TooLargeError:
        return None
    whole = register.width == register.outputs + register.heralds and found.how != "stabilizer"
    return found.fidelity if whole or found.fidelity > 1 - 1e-9 else None


def _exact(timeline: Timeline, register: Register, target: Target, work: int) -> float | None:
    """From one density matrix or, if the target is a product too, from one for each part."""
    whole = choice.exact(timeline, register, work)
    if whole and whole.work_ns < _QUICK_NS:
        return whole.fidelity(target).value
    parts = [axes for axes in timeline.parts() if axes[0] < register.outputs]
    if len(parts) > 1:
        simulators = [choice.exact(timeline.on(axes), register.on(axes), work) for axes in parts]
        able = [simulator for simulator in simulators if simulator]
        if len(able) == len(parts) and sum(each.plan.work for each in able) <= work:
            outputs = [[axis for axis in axes if axis < register.outputs] for axes in parts]
            if factors := _factors(target, outputs):
                del simulators  # Each density matrix is freed before the next is made.
                return math.prod(able.pop().fidelity(factor).value for factor in reversed(factors))
    return whole.fidelity(target).value if whole else None


def _factors(target: Target, parts: list[list[int]]) -> list[Target] | None:
    """The target's state on each set of bits, if it is their product."""
    try:
        tensors = iter(target.permuted([bit for bits in parts for bit in bits]).mps())
    except TooLargeError:
        return None
    chains = [[next(tensors) for _ in bits] for bits in parts]
    if any(len(chain[0]) > 1 for chain in chains):
        return None
    return [Target.from_mps(chain) for chain in chains]
