"""Azuma's circuit: the trace run backwards, as layers of phase shifts with a D between each two."""

import cmath
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import cirq
import numpy as np

from prepcirq.errors import OptionError, TargetError
from prepcirq.papers.azuma import classes as classification
from prepcirq.papers.azuma.classes import MAX_TABLE_QUBITS, Classes, Selection, classes_of
from prepcirq.papers.azuma.gates import DiffusionGate, HammingWeightGate, KickBackGate
from prepcirq.papers.azuma.steps import AzumaStep, amplification_bound, steps, trace
from prepcirq.papers.table_oracles import XorOracleGate
from prepcirq.synthesis.interface import Method, Preparation, Request, Size
from prepcirq.targets import Target
from prepcirq.targets.amplitudes import complex_array

# Each selection with the angle that its phase is shifted by.
Layer = list[tuple[Selection, float]]


def prepare_classes(
    coefficients: Sequence[complex],
    labels: Any,
    *,
    inputs: Sequence[cirq.Qid] = (),
    outputs: Sequence[cirq.Qid] = (),
) -> Preparation:
    """The circuit for Eq. 48: every basis state x has the coefficient of its class.

    Args:
        coefficients: One complex number per class, of any scale.
        labels: f, which gives x the label 2k if it is in the plus half of class k, and 2k + 1 if
            in the minus half. Either a table of all 2^n labels, or a classical circuit U_f that
            writes the label of `inputs` to `outputs` and restores any other qubit to 0.
        inputs: The circuit's qubits for x, most significant first.
        outputs: Its qubits for the label.

    Raises:
        PrepcirqError: If halves differ in size, or the circuit is not such a U_f.
    """
    values = complex_array(coefficients)
    if values.ndim != 1 or not np.isfinite(values).all() or not values.any():
        raise TargetError("The coefficients must be a flat list of finite numbers, not all 0.")
    if not isinstance(labels, cirq.AbstractCircuit):
        return _preparation(classification.from_table(values.tolist(), labels))
    if not inputs or not outputs:
        raise OptionError("U_f is a circuit. Give its qubits too, as inputs= and outputs=.")
    return _preparation(classification.from_circuit(values.tolist(), labels, inputs, outputs))


def _preparation(classes: Classes) -> Preparation:
    *register, ancilla = cirq.LineQubit.range(cirq.num_qubits(classes.oracle) + 1)
    state = register[: classes.num_qubits]
    oracle = classes.oracle.on(*register)

    def operations() -> Iterator[cirq.OP_TREE]:
        yield cirq.H.on_each(state)
        layers = list(_layers(classes, trace(classes.magnitudes, classes.sizes)))
        for index, layer in enumerate(reversed(layers)):
            if index:
                yield DiffusionGate(len(state)).on(*state, ancilla)
            if layer:
                yield oracle
                for selection, angle in layer:
                    controls = [register[position] for position in selection]
                    yield KickBackGate(tuple(selection.values()), -angle).on(*controls, ancilla)
                yield cirq.inverse(oracle)

    return Preparation(cirq.FrozenCircuit(operations()), tuple(state))


def _layers(classes: Classes, taken: Iterable[AzumaStep]) -> Iterator[Layer]:
    """All the phase shifts from one D to the next, which share one U_f and its inverse."""
    coefficients = np.array([member.coefficient for member in classes.members])
    largest = coefficients[np.abs(coefficients).argmax()]
    phases = np.where(
        coefficients != 0, np.angle(coefficients * cmath.rect(1, -cmath.phase(largest))), 0
    )
    angles = np.stack([-phases, -phases], axis=1)
    for step in taken:
        angles[list(step.shifted)] += step.theta, -step.theta
        yield _layer(classes, angles)
        angles = np.zeros_like(angles)
        angles[list(step.shifted)] = -step.phi, step.phi
        angles[list(step.negated)] += math.pi
    yield _layer(classes, angles)


def _layer(classes: Classes, angles: np.ndarray) -> Layer:
    shifts = []
    for member, (plus, minus) in zip(classes.members, angles.tolist(), strict=True):
        if member.both is not None and abs(math.remainder(plus - minus, math.tau)) < 1e-12:
            shifts.append((member.both, plus))
        else:
            shifts += [(member.plus, plus), (member.minus, minus)]
    reduced = [(selection, math.remainder(angle, math.tau)) for selection, angle in shifts]
    return [(selection, angle) for selection, angle in reduced if selection and abs(angle) > 1e-12]


def _oracle_cost(oracle: cirq.Gate) -> int:
    if isinstance(oracle, XorOracleGate):
        return oracle.two_qubit_gates()
    assert isinstance(oracle, HammingWeightGate)
    return oracle.num_inputs * (7 * oracle.sum_bits - 6)  # Toffolis that are undone cost 3.


class Azuma(Method):
    name = "azuma"
    from_paper = True

    def obstacle(self, target: Target, request: Request) -> str | None:
        if classes_of(target) is None:
            return (
                "needs symmetry under permuting and under flipping all qubits, or else up to "
                f"{MAX_TABLE_QUBITS} qubits and every amplitude an even number of times"
            )
        return None

    def size(self, target: Target, request: Request) -> Size:
        classes = _classes(target)
        magnitudes, sizes = classes.magnitudes, classes.sizes
        qubits = cirq.num_qubits(classes.oracle) + 1
        oracles, diffusion = 2 * _oracle_cost(classes.oracle), max(6 * target.num_qubits - 12, 1)
        affordable = min(request.max_gates // (oracles + diffusion) + 2, 20_000 // len(sizes))
        taken = list(itertools.islice(steps(magnitudes, sizes), affordable))
        gates = len(taken) * diffusion
        for layer in _layers(classes, taken):
            gates += bool(layer) * oracles + sum(6 * len(selection) - 4 for selection, _ in layer)
        if len(taken) < affordable:
            return Size(qubits, gates, amplitudes=2**target.num_qubits)
        # Far too many already, so the rest is not traced but estimated.
        merges = len(set(taken[-1].amplitudes)) - 1
        count = max(len(taken), amplification_bound(magnitudes, sizes)) + merges
        return Size(qubits, gates * count // len(taken), amplitudes=2**target.num_qubits)

    def build(self, target: Target, request: Request) -> Iterator[Preparation]:
        yield _preparation(_classes(target))


def _classes(target: Target) -> Classes:
    classes = classes_of(target)
    assert classes is not None, "obstacle() has been asked"
    return classes


METHODS = (Azuma(),)
