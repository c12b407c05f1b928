"""Stim's gates as matrices, and a Clifford circuit's gates by stim's names.

Resynthesis can leave odd one-qubit angles in a Clifford circuit, which cancel across its CZs. They
are carried forward until they do, so the CZs stay where they are and all other gates are Clifford.
"""

import collections
import functools
import itertools
from typing import NamedTuple

import cirq
import numpy as np
import stim

from prepcirq.errors import CircuitError

PAIR_GATES = {"CX": cirq.CNOT, "CZ": cirq.CZ, "SWAP": cirq.SWAP, "ISWAP": cirq.ISWAP}
_TOLERANCE = 1e-7
_AXES_TO_Z = ("I", "H", "SQRT_X")  # Up to gates that pass through a CZ, these are all Cliffords.
_CZ = np.diag([1, 1, 1, -1])
_MAX_RUN = 3

# Stim's name for a gate, and its qubits.
Named = tuple[str, tuple[cirq.Qid, ...]]


class _Placed(NamedTuple):
    moment: int
    operation: cirq.Operation


@functools.cache
def stim_matrix(name: str) -> np.ndarray:
    """In double precision, which stim's lacks: each part of an entry is 0, 1/2, 1/sqrt(2) or 1."""
    parts = stim.gate_data(name).unitary_matrix.astype(complex).view(float)
    return (np.sign(parts) * np.sqrt((4 * parts**2).round()) / 2).view(complex)


def named_gates(moments: list[list[cirq.Operation]]) -> list[list[Named]]:
    """The gates of each moment in order, for a circuit with the same action and two-qubit gates.

    Raises:
        CircuitError: Naming a gate that is not Clifford, and that no other makes up for.
    """
    namer = _Namer(moments)
    for number, moment in enumerate(moments):
        for operation in moment:
            namer.add(_Placed(number, operation))
    for qubit in namer.upcoming:
        namer.settle(qubit, len(moments) - 1)
    return namer.named


class _Namer:
    def __init__(self, moments: list[list[cirq.Operation]]) -> None:
        self.named: list[list[Named]] = [[] for _ in moments]
        self.upcoming: dict[cirq.Qid, collections.deque] = collections.defaultdict(
            collections.deque
        )
        for number, moment in enumerate(moments):
            for operation in moment:
                for qubit in operation.qubits:
                    self.upcoming[qubit].append(_Placed(number, operation))
        self._carried: dict[cirq.Qid, tuple[np.ndarray, _Placed]] = {}  # With its first cause.
        self._last_turn: dict[cirq.Qid, int] = {}

    def add(self, placed: _Placed) -> None:
        moment, operation = placed
        qubits = operation.qubits
        if (
            not qubits
            or not self.upcoming[qubits[0]]
            or self.upcoming[qubits[0]][0].moment > moment
        ):
            return  # A global phase, or part of a run that is done.
        if cirq.qid_shape(operation) == (2,) and cirq.has_unitary(operation):
            before, cause = self._carried.get(qubits[0], (np.eye(2), placed))
            self._carried[qubits[0]] = cirq.unitary(operation) @ before, cause
            self._last_turn[qubits[0]] = moment
            if _name(self._carried[qubits[0]][0]):
                self.settle(qubits[0], moment)
        elif operation.gate == cirq.CZ and not self._carried.keys().isdisjoint(qubits):
            return self._run(*qubits)
        else:
            name = next((n for n, gate in PAIR_GATES.items() if operation.gate == gate), None)
            if name is None:
                raise _not_clifford(placed)
            for qubit in qubits:
                self.settle(qubit, moment)
            self.named[moment].append((name, qubits))
        for qubit in qubits:
            self.upcoming[qubit].popleft()

    def settle(self, qubit: cirq.Qid, moment: int) -> None:
        if qubit in self._carried:
            matrix, cause = self._carried.pop(qubit)
            if (name := _name(matrix)) is None:
                raise _not_clifford(cause)
            self.named[self._last_turn.pop(qubit, moment)].append((name, (qubit,)))

    def _run(self, *pair: cirq.Qid) -> None:
        """Rewrites the shortest run of CZs on the pair that is Clifford but for its last turns."""
        cause = min((self._carried[q][1] for q in pair if q in self._carried), key=lambda p: p[0])
        product = np.eye(4)
        turns = [self._carried.pop(qubit, (np.eye(2),))[0] for qubit in pair]
        places = []
        for count in range(1, _MAX_RUN + 1):
            first, second = (self.upcoming[q].popleft() if self.upcoming[q] else None for q in pair)
            if first is None or first != second or first.operation.gate != cirq.CZ:
                break
            places.append((first.moment, [self._last_turn.pop(q, first.moment) for q in pair]))
            product = _CZ @ np.kron(*turns) @ product
            if found := _split(product, count):
                for (moment, slots), layer in zip(places, found[0], strict=True):
                    for qubit, slot, name in zip(pair, slots, layer, strict=True):
                        self.named[slot] += [(name, (qubit,))] * (name != "I")
                    self.named[moment].append(("CZ", pair))
                self._carried.update(zip(pair, ((rest, cause) for rest in found[1]), strict=True))
                return
            turns = [self._turns_up_to_next_pair(qubit) for qubit in pair]
        raise _not_clifford(cause)

    def _turns_up_to_next_pair(self, qubit: cirq.Qid) -> np.ndarray:
        matrix, upcoming = np.eye(2), self.upcoming[qubit]
        while upcoming and len(upcoming[0][1].qubits) == 1 and cirq.has_unitary(upcoming[0][1]):
            self._last_turn[qubit], operation = upcoming.popleft()
            matrix = cirq.unitary(operation) @ matrix
        return matrix


@functools.cache
def _one_qubit_cliffords() -> tuple[list[str], np.ndarray]:
    names = [n for n, g in stim.gate_data().items() if g.is_unitary and g.is_single_qubit_gate]
    return names, np.array([stim_matrix(name) for name in names])


def _name(matrix: np.ndarray) -> str | None:
    names, matrices = _one_qubit_cliffords()
    overlaps = np.einsum("kab,ab->k", matrices.conj(), matrix) / 2
    best = abs(overlaps).argmax()
    return names[best] if abs(matrix - overlaps[best] * matrices[best]).max() < _TOLERANCE else None


@functools.cache
def _runs(count: int) -> tuple[list, np.ndarray]:
    """Each Clifford run of `count` CZs, as the gates before each CZ and as its inverse matrix."""
    layers = {
        names: _CZ @ np.kron(*map(stim_matrix, names))
        for names in itertools.product(_AXES_TO_Z, repeat=2)
    }
    runs = list(itertools.product(layers, repeat=count))
    products = [functools.reduce(np.matmul, [layers[n] for n in run[::-1]]) for run in runs]
    return runs, np.conj(products).transpose(0, 2, 1)


def _split(matrix: np.ndarray, count: int) -> tuple[tuple, tuple[np.ndarray, np.ndarray]] | None:
    """`matrix` as a Clifford run followed by a gate on each qubit, if it is that."""
    runs, inverses = _runs(count)
    rests = (matrix @ inverses).reshape(-1, 2, 2, 2, 2).transpose(0, 1, 3, 2, 4).reshape(-1, 4, 4)
    left, weights, right = np.linalg.svd(rests)
    if weights[best := (weights[:, 1] < _TOLERANCE).argmax(), 1] >= _TOLERANCE:
        return None
    first, second = (2**0.5 * part.reshape(2, 2) for part in (left[best, :, 0], right[best, 0]))
    return runs[best], (first, second)


def _not_clifford(placed: _Placed) -> CircuitError:
    text = " ".join(str(placed.operation).split())[:120]
    device = "Use a device with CZ gates, or write"
    return CircuitError(
        f"{text}, in moment {placed.moment}, is not one of stim's Clifford gates. "
        f"{device if len(placed.operation.qubits) == 2 else 'Write'} .json or .qasm."
    )
