"""From a network to gates on qubits."""

from collections.abc import Iterator, Sequence

import cirq
import numpy as np

from prepcirq.linalg.one_qubit import IDENTITY, H, X, Y, rotation
from prepcirq.linalg.su2 import with_first_column
from prepcirq.methods.givens.network import Network


def operations(
    network: Network, layers: np.ndarray, qubits: Sequence[cirq.Qid], entangler: cirq.Gate
) -> list[cirq.Operation]:
    """Makes the network's state from |0...0>, with mode k on `qubits[k]`.

    Between Hadamards, a real rotation is a CZ, an Ry on each qubit, and a CZ. The Hadamards of
    successive rotations cancel, so their CZs commute and a staircase advances one qubit a layer.

    Args:
        layers: When each rotation opens and closes.
    """
    wires = _Wires(qubits, [X if full else IDENTITY for full in network.filled])
    phases = np.ones(len(qubits), network.rotations.dtype)
    for k, column, (opening, closing) in zip(network.bonds, network.rotations, layers, strict=True):
        pair = slice(k, k + 2)
        turn = with_first_column(column) * phases[pair]
        if wires.clocks[pair].max() == -np.inf and network.filled[k] != network.filled[k + 1]:
            amplitudes = turn[:, int(network.filled[k + 1])]
            phases[pair] = np.sign(amplitudes) + (amplitudes == 0)
            _dimer(wires, k, opening, abs(amplitudes), entangler)
            continue
        # A phase does not commute with the CZs, so it goes on the qubit that is ready first.
        side = int(wires.clocks[pair].argmin())
        before, angle, phases[pair] = _as_real(turn, side)
        wires.turn(k + side, np.diag([1, before]))
        wires.entangle(k, opening, cirq.CZ, (H, H))
        wires.turn(k, rotation(Y, -angle))
        wires.turn(k + 1, rotation(Y, angle))
        wires.entangle(k, closing, cirq.CZ, (H, H))
    for mode, phase in enumerate(phases):
        wires.turn(mode, np.diag([1, phase]))
        wires.flush(mode, IDENTITY)
    return [operation for _, operation in sorted(wires.timed, key=lambda each: each[0])]


def interleaving_signs(qubits: Sequence[cirq.Qid], second: np.ndarray) -> Iterator[cirq.Operation]:
    """The signs of sorting two kinds of fermions, prepared apart, into the order of `qubits`.

    That is a CZ between each mode of the `second` kind and every later one of the first. Parities
    gathered from both ends make it about 3n / 2 gates, on a ladder if the kinds alternate.
    """
    middle = len(qubits) // 2
    gathering: list[cirq.Operation] = []
    signs, holders = [], []
    for modes, kind in ((range(middle), True), (range(len(qubits) - 1, middle - 1, -1), False)):
        holder = None
        for mode in modes:
            if second[mode] == kind:
                gathering += [cirq.CNOT(holder, qubits[mode])] if holder else []
                holder = qubits[mode]
            elif holder:
                signs.append(cirq.CZ(holder, qubits[mode]))
        holders += [holder] if holder else []
    yield from gathering
    yield from signs
    if len(holders) == 2:
        yield cirq.CZ(*holders)
    yield from reversed(gathering)


class _Wires:
    """Operations with their layers, and each qubit's last layer and the gate that it is owed."""

    def __init__(self, qubits: Sequence[cirq.Qid], owed: list[np.ndarray]) -> None:
        self.qubits, self.owed, self.clocks = qubits, owed, np.full(len(qubits), -np.inf)
        self.timed: list[tuple[float, cirq.Operation]] = []

    def turn(self, mode: int, gate: np.ndarray) -> None:
        self.owed[mode] = gate @ self.owed[mode]

    def flush(self, mode: int, basis: np.ndarray) -> None:
        gate, self.owed[mode] = basis @ self.owed[mode], basis.conj().T
        if abs(gate - IDENTITY).max() > 1e-12:
            operation = cirq.MatrixGate(gate, unitary_check=False).on(self.qubits[mode])
            self.timed.append((self.clocks[mode] + 0.5, operation))

    def entangle(self, k: int, layer: int, gate: cirq.Gate, bases: Sequence[np.ndarray]) -> None:
        for mode, basis in enumerate(bases, k):
            self.flush(mode, basis)
            self.clocks[mode] = max(self.clocks[mode], layer)
        self.timed.append((layer, gate.on(*self.qubits[k : k + 2])))


def _as_real(turn: np.ndarray, side: int) -> tuple[complex, float, np.ndarray]:
    """A 2 x 2 unitary as a phase on one input, a real rotation, and a phase on each output."""
    ratio = turn[0, side] * turn[0, 1 - side].conjugate()
    before = np.sign(ratio) if abs(ratio.imag) > 1e-14 else 1.0
    rest = turn / np.where(np.arange(2) == side, before, 1)
    row = (rest[0] / np.sign(rest[0, abs(rest[0]).argmax()])).real
    after = np.sign(np.diagonal(rest @ with_first_column(row * [1, -1]).T))
    return before, float(np.arctan2(-row[1], row[0])), after


def _dimer(wires: _Wires, k: int, layer: int, amplitudes: np.ndarray, entangler: cirq.Gate) -> None:
    """One particle with these amplitudes on two unused qubits, by one entangler."""
    if entangler != cirq.SQRT_ISWAP:
        wires.owed[k : k + 2] = with_first_column(amplitudes[::-1]), X
        wires.entangle(k, layer, cirq.CZ, (IDENTITY, H))
        return
    # The gate splits the share of one qubit that is excited, which sets the entanglement.
    excited = min(1.0, 2 * amplitudes.prod())
    start = np.sqrt([1 - excited, excited])
    wires.owed[k : k + 2] = with_first_column(start), IDENTITY
    wires.entangle(k, layer, entangler, (IDENTITY, IDENTITY))
    made = np.linalg.svd((cirq.unitary(entangler) @ np.kron(start, [1, 0])).reshape(2, 2))
    wanted = np.linalg.svd(np.array([[0, amplitudes[1]], [amplitudes[0], 0]]))
    wires.owed[k : k + 2] = wanted.U @ made.U.conj().T, wanted.Vh.T @ made.Vh.conj()
