"""The fidelity of a device circuit under calibrated noise, and where it is lost."""

import dataclasses
import math
from collections.abc import Iterable, Sequence
from typing import Literal

import cirq

from prepcirq.errors import CircuitError, DeviceError, TooLargeError
from prepcirq.hardware import Device
from prepcirq.runtime import progress
from prepcirq.runtime.effort import Effort, checked_effort
from prepcirq.runtime.threads import serial_blas
from prepcirq.simulation import density, estimate, memory, trajectories
from prepcirq.simulation.blocks import group
from prepcirq.simulation.register import Register
from prepcirq.simulation.timeline import ALL_SOURCES, Sources, Timeline
from prepcirq.simulation.verification import verify
from prepcirq.targets import Target

MAX_EXACT_QUBITS = 13
# Entanglers times the coefficients that each acts on: 4^12 for a gate among 12 qubits.
_EXACT_WORK = {"fast": 300 * 4**12, "normal": 1_500 * 4**12, "high": 40_000 * 4**12}
_SAMPLING_NS = {"fast": 3 * 10**8, "normal": 2 * 10**9, "high": 3 * 10**10}
_MOST_TRAJECTORIES = {"fast": 100, "normal": 300, "high": 3_000}
_FEWEST_TRAJECTORIES = 30
# Past this many expected errors, a few hundred trajectories see none of the fidelity that is left.
_MAX_SAMPLED_LOSS = 7.0
_NO_LOSS = 1e-10


@dataclasses.dataclass(frozen=True)
class Fidelity:
    """<ψ|ρ|ψ> of the state qubits just before measurement, given the herald.

    Attributes:
        kind: `exact` from the density matrix, `sampled` from trajectories, or `estimated` from
            error rates without simulating the noise.
        standard_error: Of a sampled value; None for the others.
    """

    value: float
    kind: Literal["exact", "sampled", "estimated"]
    standard_error: float | None = None

    def __str__(self) -> str:
        spread = "" if self.standard_error is None else f" ± {self.standard_error:.2g}"
        return f"{self.value:.4g}{spread} ({self.kind})"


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
    """Scores a native circuit under cirq-google's noise model; None without a calibration.

    The value is exact if at most 13 qubits must be held at once, else sampled, else estimated,
    each within the work that `effort` allows.

    Args:
        ideal_fidelity: Spares an estimate the verification that would find it.

    Raises:
        CircuitError: If the device cannot run the circuit, or its model would skip a gate.
        TooLargeError: If an estimate is needed and the ideal fidelity is out of reach.
    """
    effort = checked_effort(effort)
    register, timeline = _read(circuit, qubits, herald, target, device)
    if device.noise is None:
        return None
    with serial_blas():
        named = register.qubits[: register.outputs + register.heralds]
        loss = sum(estimate.losses(circuit, device, named))
        # With next to no fidelity left, its exact value is not worth a wait.
        work = _EXACT_WORK[effort] // (5 if loss > _MAX_SAMPLED_LOSS else 1)
        if plan := _exact_plan(timeline, register, work):
            return Fidelity(_exact(timeline, plan, register, target, ALL_SOURCES), "exact")
        if loss < _NO_LOSS and (ideal := _noiseless(circuit, register, target)) is not None:
            return Fidelity(ideal, "exact")
        count = min(
            _MOST_TRAJECTORIES[effort], _SAMPLING_NS[effort] // trajectories.cost_ns(timeline)
        )
        if (
            count >= _FEWEST_TRAJECTORIES
            and loss <= _MAX_SAMPLED_LOSS
            and memory.fits(trajectories.bytes_needed(register.width))
        ):
            value, error = trajectories.fidelity(timeline, register, target.vector(), count, seed)
            return Fidelity(value, "sampled", error)
    if ideal_fidelity is None:
        ideal_fidelity = verify(circuit, qubits, target, herald=named[len(qubits) :]).fidelity
    kept = math.exp(-loss)
    return Fidelity(kept * ideal_fidelity + (1 - kept) * 0.5 ** len(qubits), "estimated")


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
        noisy, ideal_fidelity: The circuit's fidelities, if they are known already.

    Raises:
        DeviceError: If the device has no calibration.
        TooLargeError: If the circuit is too large to verify.
    """
    heralds = tuple(herald)
    register, timeline = _read(circuit, qubits, heralds, target, device)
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
    if sum(shares) < 2 and (plan := _exact_plan(timeline, register, _EXACT_WORK["fast"] // 3)):
        with serial_blas():
            alone = [
                _exact(timeline, plan, register, target, Sources(*(k == on for k in range(3))))
                for on in range(3)
            ]
        if 0 < min(alone) < ideal - 1e-12:
            shares = [max(0.0, math.log(ideal / value)) for value in alone]
    lost = max(0.0, ideal - noisy.value) if sum(shares) else 0.0
    two_qubit, one_qubit, idle = (lost * share / (sum(shares) or 1) for share in shares)
    return ErrorBudget(two_qubit, one_qubit, idle, max(0.0, 1 - noisy.value - lost))


def _read(
    circuit: cirq.AbstractCircuit,
    qubits: Sequence[cirq.Qid],
    herald: Iterable[cirq.Qid],
    target: Target,
    device: Device,
) -> tuple[Register, Timeline]:
    device.validate(circuit)
    register = Register.of(circuit, qubits, herald)
    register.check_width(target.num_qubits)
    if absent := [qubit for qubit in register.qubits if qubit not in device.graph]:
        raise CircuitError(f"{device.name} has no working qubit {absent[0]}. Name one that it has.")
    return register, Timeline.of(circuit, device, register.axes())


def _noiseless(circuit: cirq.AbstractCircuit, register: Register, target: Target) -> float | None:
    """The ideal fidelity, if that is also what tracing out the ancillas gives."""
    herald = [register.qubits[axis] for axis in register.herald_axes]
    try:
        found = verify(circuit, register.qubits[: register.outputs], target, herald=herald)
    except TooLargeError:
        return None
    whole = register.width == register.outputs + register.heralds and found.how != "stabilizer"
    return found.fidelity if whole or found.fidelity > 1 - 1e-9 else None


def _exact_plan(timeline: Timeline, register: Register, work: int) -> density.Plan | None:
    if register.outputs > MAX_EXACT_QUBITS:
        return None
    plan = density.Plan.of(group(timeline.steps)[0], register.outputs)
    fits = plan.peak <= MAX_EXACT_QUBITS and plan.work <= work and memory.fits(plan.bytes)
    return plan if fits else None


def _exact(
    timeline: Timeline, plan: density.Plan, register: Register, target: Target, sources: Sources
) -> float:
    if plan.peak > 10:
        progress.status(f"Simulating the noise exactly on {plan.peak} qubits")
    blocks = density.noisy_blocks(timeline, sources)
    return float(density.fidelity(blocks, plan, register, target.vector()))
