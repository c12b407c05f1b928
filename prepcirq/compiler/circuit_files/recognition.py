"""Finds out what a defined gate does, whatever it is called.

Exporters spell a multi-controlled gate out in hundreds of small ones, and the compiler builds the
gate itself far more cheaply. A controlled gate changes a random vector only at the indices where
its controls are set, which shows the controls. A few more vectors then fix the matrix under them.
An operator that passed this test without being that gate would have to depend on the vectors.
"""

import itertools

import cirq
import numpy as np

from prepcirq.compiler.circuit_files import modifiers
from prepcirq.compiler.circuit_files.declared import Gates, rewired
from prepcirq.compiler.circuit_files.qasm_gates import ENTANGLERS
from prepcirq.runtime import progress

MAX_RECOGNISED_QUBITS = 21
_MAX_WORK = 2**32  # Amplitudes times gates, for all the definitions of one circuit.
_WORK_PER_GATE = 2**13
_TOLERANCE = 1e-10
# About what a general two-qubit gate costs under its controls, beyond six CZs for each of them.
_PAIR_OVERHEAD = 24


class Recogniser:
    """Examines the definitions of one circuit, within one budget of work."""

    def __init__(self) -> None:
        self._work = 0
        self._known: dict[tuple, Gates] = {}  # Qiskit defines one gate anew for each use.

    def simplest(self, name: str, gates: Gates, width: int) -> Gates:
        """`gates` as one controlled gate or native entangler if they are that, else unchanged."""
        entangling = [wires for _, wires in gates if len(wires) > 1]
        if len(entangling) < 2 or not modifiers.is_unitary(gates):
            return gates
        if (key := (width, *gates)) in self._known:
            return self._known[key]
        work = len(gates) * (_WORK_PER_GATE + 2 ** min(width, 64))
        if width > MAX_RECOGNISED_QUBITS or self._work + work > _MAX_WORK:
            if len(entangling) > 12 * width:
                progress.note(
                    f"The gate {name[:40]!r} is too large to examine, so it is compiled from its "
                    "definition. If it is a controlled gate, that costs far more than `ctrl @` in "
                    "OpenQASM 3 or the gate itself in a Qiskit or Cirq object."
                )
            return gates
        self._work += work
        cost = sum(max(1, 6 * len(wires) - 12) for wires in entangling)
        found = _as_entangler(gates) if width == 2 else _as_controlled(gates, width, cost)
        return self._known.setdefault(key, found or gates)


def _as_entangler(gates: Gates) -> Gates | None:
    matrix = modifiers.applied(gates, np.eye(4))
    for entangler, _ in ENTANGLERS.values():
        if abs(matrix - matrix[0, 0] * cirq.unitary(entangler)).max() < _TOLERANCE:
            return [(entangler, (0, 1)), *modifiers.phase(float(np.angle(matrix[0, 0])))]
    return None


def _as_controlled(gates: Gates, width: int, cost: int) -> Gates | None:
    generator = np.random.default_rng(0)

    def probe() -> tuple[np.ndarray, np.ndarray]:
        before = np.exp(2j * np.pi * generator.random((2**width, 1)))
        return before, modifiers.applied(gates, before)

    probes = [probe()]
    ratios = (probes[0][1] / probes[0][0]).ravel()
    # Controls cannot be set at both the first index and the last, so one shows the global phase.
    turn = min(ratios[[0, -1]], key=lambda r: np.count_nonzero(abs(ratios - r) > _TOLERANCE))
    changed = (abs(ratios - turn) > _TOLERANCE).reshape((2,) * width)
    controls = {
        wire: value
        for wire, value in itertools.product(range(width), (0, 1))
        if changed.any() and not changed.take(1 - value, wire).any()
    }
    if len(controls) == width:  # A phase on one basis state: any wire can be its target.
        del controls[width - 1]
    if not controls:
        return None
    free = [wire for wire in range(width) if wire not in controls]
    block = tuple(controls.get(wire, slice(None)) for wire in range(width))
    for size in (1, 2)[: len(free)]:
        probes += [probe() for _ in range(2**size - len(probes))]
        before, after = (
            np.stack([column.reshape(changed.shape)[block] for column in side], axis=-1)
            for side in zip(*probes, strict=True)
        )
        # The other free wires must be left alone, as borrowed ancillas are.
        for axes in itertools.combinations(range(len(free)), size) if len(free) <= 12 else ():
            if (matrix := _fitted(before, after / turn, axes)) is None:
                continue
            gate = modifiers.gate_of(matrix)
            if size == 2 and gate != cirq.SWAP and cost <= 6 * len(controls) + _PAIR_OVERHEAD:
                return None
            found = modifiers.controlled([(gate, (0, 1)[:size])], size, [*controls.values()])
            wires = [*controls, *(free[axis] for axis in axes)]
            return rewired(found, wires) + modifiers.phase(float(np.angle(turn)))
    return None


def _fitted(before: np.ndarray, after: np.ndarray, axes: tuple[int, ...]) -> np.ndarray | None:
    """The unitary on these axes that takes `before` to `after`, if there is one."""
    inputs, outputs = (
        np.moveaxis(side, axes, range(len(axes))).reshape(2 ** len(axes), -1)
        for side in (before, after)
    )
    left, _, right = np.linalg.svd(np.linalg.lstsq(inputs.T, outputs.T)[0].T)
    matrix = left @ right
    matrix[abs(matrix) < _TOLERANCE / 100] = 0  # Rounding must not hide that it is diagonal.
    return matrix if abs(matrix @ inputs - outputs).max() < _TOLERANCE else None
