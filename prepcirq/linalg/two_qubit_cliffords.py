"""Two-qubit Clifford gates as layers of Clifford gates, from a table of all 11,520.

The decompositions in `two_qubit` find as few CZs, but Cliffords are degenerate points for them,
at which the one-qubit gates come out with arbitrary angles.
"""

import functools
import itertools

import numpy as np

from prepcirq.linalg.one_qubit import IDENTITY, TOLERANCE, H, X, Y, Z, phase
from prepcirq.linalg.two_qubit import CZ_MATRIX, blank_layers, kron, product

_S = phase(np.pi / 2)
_AXIS_CYCLES = np.array([IDENTITY, H @ _S, H @ _S @ H @ _S])
_ONE_QUBIT = np.array(
    [p @ c @ s for s in (IDENTITY, H) for c in _AXIS_CYCLES for p in (IDENTITY, Z, X, Y)]
)


def are_clifford(matrices: np.ndarray) -> bool:
    """Whether each 2 x 2 unitary is one of the 24 Clifford gates, up to phase."""
    a, b, c, d = matrices.reshape(-1, 4).T
    # The images of Z and X, on the Bloch sphere, must lie along axes.
    sideways = np.concatenate([2 * a.conj() * c, (a + b).conj() * (c + d)])
    parts = np.concatenate([sideways.real, sideways.imag])
    return bool((abs(parts - parts.round()) < TOLERANCE / 100).all())


def clifford_layers(unitary: np.ndarray, zeros: int = 0) -> np.ndarray | None:
    """A Clifford's layers with the fewest CZs, else None. The last `zeros` wires start in |0>."""
    key = _key(unitary, zeros)
    if key is None or key not in _table(zeros):
        return None
    core, last = divmod(_table(zeros)[key], len(_ONE_QUBIT) ** 2)
    layers = _cores()[core].copy()
    layers[-1] = _ONE_QUBIT[list(divmod(last, len(_ONE_QUBIT)))]
    return layers


@functools.cache
def _cores() -> list[np.ndarray]:
    """Every Clifford is one of these 20 followed by one-qubit gates. The shortest come first."""
    cores = [blank_layers(1, 0)[0]]
    for count, pair in itertools.product((1, 2), itertools.product(_AXIS_CYCLES, repeat=2)):
        cores.append(blank_layers(1, count)[0])
        cores[-1][0], cores[-1][1:-1] = pair, H
    swap = blank_layers(1, 3)[0]
    swap[:-1] = H
    return [*cores, swap]


@functools.cache
def _table(zeros: int) -> dict[bytes, int]:
    last = kron(_ONE_QUBIT[:, None], _ONE_QUBIT).reshape(-1, 4, 4)
    gates = np.concatenate([last @ product(core[None], CZ_MATRIX) for core in _cores()])
    keys = _ratios(gates, zeros).round().astype(np.int8)
    return {keys[index].tobytes(): index for index in reversed(range(len(keys)))}


def _key(unitary: np.ndarray, zeros: int) -> bytes | None:
    ratios = _ratios(unitary[None], zeros)
    whole = ratios.round()
    return whole.astype(np.int8).tobytes() if abs(ratios - whole).max() < TOLERANCE else None


def _ratios(unitaries: np.ndarray, zeros: int) -> np.ndarray:
    """The columns that the inputs select, over their first entry: a Clifford's are 0, ±1 or ±i."""
    entries = unitaries[:, :, :: 1 << zeros].reshape(len(unitaries), -1)
    leading = entries[np.arange(len(entries)), (abs(entries) > 0.1).argmax(axis=1)]
    return np.ascontiguousarray(entries / leading[:, None]).view(float)
