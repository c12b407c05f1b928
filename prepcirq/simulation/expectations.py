"""The expectation value of an observable in a device circuit's state, without noise and with it."""

import collections
import dataclasses
import math
from collections.abc import Iterable, Sequence
from typing import Any, Literal

import cirq
import numpy as np

from prepcirq.errors import TooLargeError
from prepcirq.hardware import Device
from prepcirq.runtime.effort import Effort, checked_effort
from prepcirq.runtime.threads import serial_blas
from prepcirq.simulation.noisy import choice
from prepcirq.simulation.noisy.density import DensityMatrix
from prepcirq.simulation.noisy.simulator import Mean, Terms
from prepcirq.simulation.noisy.timeline import NO_SOURCES, Timeline
from prepcirq.simulation.observable import as_observable
from prepcirq.simulation.register import Register

_MAX_CONES = 400


@dataclasses.dataclass(frozen=True)
class Expectation:
    """An observable just before measurement, given the herald. Readout error is not in it.

    Attributes:
        ideal: Without noise.
        value: Under noise; None without a calibration.
        standard_error: Of a sampled value; 0 for an exact one.
        kind: `exact` or `sampled`.
        simulator, truncation_error: As for a `Fidelity`.
    """

    ideal: float
    value: float | None
    standard_error: float
    kind: Literal["exact", "sampled"]
    simulator: str = "density"
    truncation_error: float = 0.0

    def __str__(self) -> str:
        if self.value is None:
            return f"{self.ideal:.6g} without noise"
        spread = f" ± {self.standard_error:.2g}" * (self.kind == "sampled")
        label = self.kind + ", twirled noise" * (self.simulator == "stim")
        return f"{self.value:.6g}{spread} ({label}); {self.ideal:.6g} without noise"


def expectation(
    circuit: cirq.AbstractCircuit,
    qubits: Sequence[cirq.Qid],
    observable: Any,
    device: Device,
    *,
    herald: Iterable[cirq.Qid] = (),
    seed: int = 0,
    effort: Effort = "normal",
) -> Expectation:
    """Simulates a device circuit, in which `qubits[k]` holds the observable's bit k.

    The value is exact if the circuit is narrow or each term's light cone is, and else sampled.

    Args:
        observable: Anything that `as_observable` takes.

    Raises:
        CircuitError: If the device does not accept the circuit.
        TooLargeError: If no simulator can follow it within the effort.
    """
    effort, register = checked_effort(effort), Register.of(circuit, qubits, herald)
    coefficients, strings = zip(*as_observable(observable, register.outputs).terms, strict=True)
    letters = np.array([["IXYZ".index(letter) for letter in string] for string in strings])
    varying = letters.any(axis=1)
    constant = float(np.sum(coefficients, where=~varying))
    terms = np.array(coefficients)[varying], letters[varying]
    random = np.random.default_rng(abs(seed))

    def simulate(timeline: Timeline) -> tuple[Mean, str, float]:
        timeline, work = timeline.resolved(cirq.ParamResolver()), choice.LIMITS[effort].exact_work
        # Without noise a single trajectory is exact too, and mostly far quicker.
        first = work / (5 if timeline.is_random else 250)
        if exact := _exactly(timeline, register, terms, first):
            return exact, DensityMatrix.name, 0.0
        needed = [*np.flatnonzero(letters.any(axis=0)).tolist(), *register.herald_axes]
        try:
            simulator, mean = choice.sampled_mean(
                timeline.light_cone(needed),
                register,
                effort,
                lambda simulator, allowance: simulator.mean(terms, allowance, random),
            )
        except TooLargeError as error:
            if exact := _exactly(timeline, register, terms, work):
                return exact, DensityMatrix.name, 0.0
            raise TooLargeError(f"{error} Raise the effort, or use a shallower circuit.") from error
        return mean, simulator.name, simulator.truncation_error

    with serial_blas():
        ideal, name, dropped = simulate(Timeline.of(circuit, device, register.qubits, NO_SOURCES))
        if device.noise is None:
            return Expectation(constant + ideal.value, None, 0.0, "exact", name, dropped)
        noisy, name, also = simulate(Timeline.of(circuit, device, register.qubits))
    return Expectation(
        constant + ideal.value,
        constant + noisy.value,
        noisy.standard_error or 0.0,
        "exact" if noisy.standard_error is None else "sampled",
        name,
        max(dropped, also),
    )


def _exactly(timeline: Timeline, register: Register, terms: Terms, work: float) -> Mean | None:
    """From one density matrix, or from one for each part of each term's light cone."""
    coefficients, letters = terms
    whole = choice.exact(timeline, register, work)
    part_of = {axis: index for index, axes in enumerate(timeline.parts()) for axis in axes}
    users = collections.defaultdict(list)  # From a set of outputs to the terms that need it.
    for term, string in enumerate(letters):
        pieces = collections.defaultdict(list)
        for axis in np.flatnonzero(string).tolist():
            pieces[part_of[axis]].append(axis)
        for piece in pieces.values():
            users[tuple(piece)].append(term)
    left = min(work, whole.work_ns) if whole else work
    cones = {}
    for support in users if len(users) <= _MAX_CONES else ():
        named = [*support, *register.herald_axes]
        cone = timeline.light_cone(named)
        cone = cone.on([*named, *sorted(cone.used() - set(named))])
        simulator = choice.exact(cone, Register(cone.qubits, len(support), register.heralds), left)
        if simulator is None or (left := left - simulator.work_ns - 10**6) < 0:
            break
        cones[support] = simulator
    if len(cones) < len(users):
        return whole.mean(terms) if whole else None
    products = coefficients.copy()
    while cones:  # Each density matrix is freed before the next is made.
        support, simulator = cones.popitem()
        rows = users[support]
        products[rows] *= simulator.pauli_means()[tuple(letters[np.ix_(rows, support)].T)]
    return Mean(math.fsum(products))
