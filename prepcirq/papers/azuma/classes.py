"""A state as Azuma sees it: classes of equal amplitude, and a U_f that tells them apart."""

import dataclasses
import math
from collections.abc import Sequence

import cirq
import numpy as np

from prepcirq.errors import TargetError, TooLargeError
from prepcirq.papers.azuma.gates import HammingWeightGate
from prepcirq.papers.subcircuit import MAX_SIMULATED_QUBITS, SubcircuitGate
from prepcirq.papers.table_oracles import XorOracleGate, oracle_outputs, whole_numbers
from prepcirq.targets import Target

MAX_TABLE_QUBITS = 12
_DECIMALS = 7

# The values that some of U_f's qubits, by position, hold on a set of basis states and no others.
Selection = dict[int, int]


@dataclasses.dataclass(frozen=True)
class Class:
    """`size` basis states of one amplitude, in halves. `both` selects them at once, if it can."""

    coefficient: complex
    size: int
    plus: Selection
    minus: Selection
    both: Selection | None = None


@dataclasses.dataclass(frozen=True)
class Classes:
    """The state of Eq. 48. `oracle` is U_f, on the n qubits of the state and then its own."""

    num_qubits: int
    members: tuple[Class, ...]
    oracle: cirq.Gate

    @property
    def magnitudes(self) -> list[float]:
        return [abs(member.coefficient) for member in self.members]

    @property
    def sizes(self) -> list[int]:
        return [member.size for member in self.members]


def classes_of(target: Target) -> Classes | None:
    """By Hamming weight if the target is that of Eq. 2, else by amplitude if it is small."""
    width = target.num_qubits
    if target.holds_vector and width > MAX_TABLE_QUBITS:
        # A glance settles most large targets: flipping all qubits reverses the vector.
        start, end = target.vector()[:1024], target.vector()[:-1025:-1]
        if np.linalg.norm(start - end) > 1e-6:
            return None
    dicke = target.symmetric_coefficients()
    if dicke is not None and np.linalg.norm(dicke - dicke[::-1]) < 1e-6:
        halves = ((dicke + dicke[::-1]) / 2)[: width // 2 + 1].tolist()
        return _by_weight(width, [a / math.sqrt(math.comb(width, k)) for k, a in enumerate(halves)])
    if width > MAX_TABLE_QUBITS:
        return None
    vector = target.vector()
    rounded = np.round(vector * 2 ** (width / 2), _DECIMALS) + 0
    _, first, classes, sizes = np.unique(
        rounded, return_index=True, return_inverse=True, return_counts=True
    )
    if (sizes % 2).any():
        return None
    # The later half of each class is its minus half: for a flip-symmetric state, the first qubit.
    ranks = np.argsort(np.argsort(classes, kind="stable")) - (np.cumsum(sizes) - sizes)[classes]
    return from_table(vector[first].tolist(), 2 * classes + (2 * ranks >= sizes[classes]))


def _by_weight(width: int, coefficients: Sequence[complex]) -> Classes:
    """Weight k is a plus half and n - k its minus half. At n/2 the first qubit decides."""
    oracle = HammingWeightGate(width)
    members = []
    for weight, coefficient in enumerate(coefficients):
        light, heavy = (_spelling(w, width, oracle.sum_bits) for w in (weight, width - weight))
        size = math.comb(width, weight)
        if light == heavy:
            members.append(Class(coefficient, size, light | {0: 0}, light | {0: 1}, light))
        else:
            members.append(Class(coefficient, 2 * size, light, heavy))
    return Classes(width, tuple(members), oracle)


def from_table(coefficients: Sequence[complex], labels: Sequence[int] | np.ndarray) -> Classes:
    table = whole_numbers(
        labels, "The labels must be whole numbers: 2k for (k, +), and 2k + 1 for (k, -)."
    )
    bits = max(2 * len(coefficients) - 1, int(table.max(initial=1))).bit_length()
    oracle = XorOracleGate(table, bits)
    return _by_label(coefficients, table, bits, oracle)


def from_circuit(
    coefficients: Sequence[complex],
    circuit: cirq.AbstractCircuit,
    inputs: Sequence[cirq.Qid],
    outputs: Sequence[cirq.Qid],
) -> Classes:
    if len(inputs) > MAX_SIMULATED_QUBITS:
        raise TooLargeError(
            f"The classes of {len(inputs)} qubits are too many states to count. "
            f"Keep to {MAX_SIMULATED_QUBITS}."
        )
    work = sorted(circuit.all_qubits() - {*inputs, *outputs})
    oracle = SubcircuitGate.of("U_f", circuit, [*inputs, *outputs, *work])
    table = oracle_outputs(oracle, len(inputs), len(outputs), np.arange(2 ** len(inputs)), 0)
    return _by_label(coefficients, table.astype(np.int64), len(outputs), oracle)


def _by_label(
    coefficients: Sequence[complex], labels: np.ndarray, bits: int, oracle: cirq.Gate
) -> Classes:
    width = len(labels).bit_length() - 1
    if labels.max() >= 2 * len(coefficients):
        raise TargetError(
            f"x = {labels.argmax()} is in class {labels.max() // 2}, and there are only "
            f"{len(coefficients)} coefficients. Give one for each class."
        )
    counts = np.bincount(labels, minlength=2 * len(coefficients)).reshape(-1, 2).tolist()
    members = []
    for index, (coefficient, (plus, minus)) in enumerate(zip(coefficients, counts, strict=True)):
        if plus != minus:
            raise TargetError(
                f"Class {index} has {plus} states labelled + and {minus} labelled -. "
                "Split each class in equal halves."
            )
        if plus:
            even, odd = (_spelling(2 * index + sign, width, bits) for sign in (0, 1))
            both = _spelling(index, width, bits - 1)
            members.append(Class(coefficient, 2 * plus, even, odd, both))
    return Classes(width, tuple(members), oracle)


def _spelling(value: int, start: int, bits: int) -> Selection:
    return {start + index: value >> bits - 1 - index & 1 for index in range(bits)}
