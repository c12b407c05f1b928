"""Both algorithms, from the oracle through to the classical answer."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import cirq
import numpy as np
import sympy

from prepcirq.errors import CircuitError, checked_count
from prepcirq.hardware import load_device
from prepcirq.papers.chi_kim_lee import decoding, sampling
from prepcirq.papers.chi_kim_lee.circuits import as_oracle, period_circuit, simon_circuit
from prepcirq.papers.chi_kim_lee.oracle import Oracle, trial_values
from prepcirq.runtime import progress
from prepcirq.runtime.effort import checked_effort


@dataclasses.dataclass(frozen=True)
class Solution:
    """What a run found.

    Attributes:
        answer: The mask h or the period r. It is the one best guess from the outcomes, confirmed
            against f classically; None if there is no such guess or f refutes it.
        outcomes: The y of each shot.
        draws: The w of each shot; empty for the ordinary algorithm.
        register_fidelity: Of the register after the last shot to the register before the first,
            where one register served them all: initialization-free, simulated without a device.
    """

    answer: int | None
    outcomes: tuple[int, ...]
    draws: tuple[int, ...]
    register_fidelity: float | None


def solve_simon(
    oracle: Any,
    *,
    initialization_free: bool = True,
    register: cirq.AbstractCircuit | None = None,
    device: Any = None,
    sampler: cirq.Sampler | None = None,
    shots: int = 100,
    effort: str = "normal",
    seed: int = 0,
) -> Solution:
    """Finds the h ≠ 0 with f(x) = f(x ⊕ h) for all x.

    Args:
        oracle: An `Oracle`, or a table of f.
        initialization_free: Whether to run that form, with a fresh w for each shot.
        register: A circuit that dirties the oracle's outputs beforehand. It may entangle them
            with further qubits, which leaves them mixed.
        device: Compiles for this device, and by default simulates its noise and readout error.
        sampler: Runs the circuits, in place of a simulator.
        shots: How many outcomes to collect.
        effort: How long the compiler searches.
        seed: Fixes w, the compiler and the simulator.

    Raises:
        PrepcirqError: If the oracle, the register or an option is bad.
    """
    f = as_oracle(oracle, adds=False)
    run = _run(
        simon_circuit, f, initialization_free, register, device, sampler, shots, effort, seed
    )
    mask = decoding.likeliest_mask(run.outcomes, len(f.inputs))
    (x,) = trial_values(len(f.inputs))
    confirmed = mask is not None and (f.evaluate(x) == f.evaluate(x ^ mask)).all()
    return dataclasses.replace(run, answer=mask if confirmed else None)


def find_period(
    oracle: Any,
    *,
    initialization_free: bool = True,
    register: cirq.AbstractCircuit | None = None,
    device: Any = None,
    sampler: cirq.Sampler | None = None,
    shots: int = 100,
    effort: str = "normal",
    seed: int = 0,
) -> Solution:
    """Finds the least r with f(x) = f(x + r). The arguments are those of `solve_simon`.

    Continued fractions are sure to suggest r if r² ≤ 2^n. No period above 2^(n-1) is tried.
    """
    f = as_oracle(oracle, adds=True)
    run = _run(
        period_circuit, f, initialization_free, register, device, sampler, shots, effort, seed
    )
    (x,) = trial_values(len(f.inputs))
    # Noise can make a multiple of the period look better than the period itself.
    for period in sympy.divisors(decoding.likeliest_period(run.outcomes, len(f.inputs))):
        inside = x[x + period < 2 ** len(f.inputs)]
        if (f.evaluate(inside) == f.evaluate(inside + period)).all():
            return dataclasses.replace(run, answer=period)
    return run


def _run(
    algorithm: Callable[..., cirq.Circuit],
    oracle: Oracle,
    initialization_free: bool,
    register: cirq.AbstractCircuit | None,
    device: Any,
    sampler: cirq.Sampler | None,
    shots: int,
    effort: str,
    seed: int,
) -> Solution:
    shots, seed = checked_count("shots", shots, least=1), checked_count("seed", seed)
    level, register = checked_effort(effort), _checked_register(register, oracle)
    chip = None if device is None else load_device(device)
    if chip is not None and chip.noise is None and sampler is None:
        progress.note(f"{chip.name} has no calibration: these samples have no noise.")
    circuit_for = functools.cache(lambda w: algorithm(oracle, w=w))
    draws = np.random.default_rng(seed).integers(2 ** len(oracle.outputs), size=shots).tolist()
    if initialization_free and chip is None and sampler is None:
        outcomes, fidelity = sampling.on_one_register(circuit_for, draws, oracle, register, seed)
        return Solution(None, tuple(outcomes), tuple(draws), fidelity)
    keys = draws if initialization_free else [None] * shots
    outcomes = sampling.on_fresh_registers(circuit_for, keys, register, chip, sampler, level, seed)
    return Solution(None, tuple(outcomes), tuple(draws) if initialization_free else (), None)


def _checked_register(register: Any, oracle: Oracle) -> cirq.AbstractCircuit:
    if register is None:
        return cirq.Circuit()
    if not isinstance(register, cirq.AbstractCircuit) or not cirq.has_unitary(register):
        raise CircuitError(
            "The register must be a unitary cirq.Circuit. For a mixed state, entangle the "
            "outputs with further qubits."
        )
    reserved = set(oracle.operation.qubits) - set(oracle.outputs)
    if clashing := sorted(register.all_qubits() & reserved):
        raise CircuitError(
            f"The register's circuit acts on {clashing[0]}, which must start in |0>. Use the "
            f"outputs, {', '.join(map(str, oracle.outputs))}, and qubits that the oracle lacks."
        )
    return register
