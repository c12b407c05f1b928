"""Setting aside qubits that are nearly unentangled, as the fine bits of smooth data are."""

import numpy as np

from prepcirq.analysis import Factor
from prepcirq.synthesis.interface import Request, good_losses
from prepcirq.targets import Target

# A dense search takes up to this many qubits whole, so peeling pays only if it gets there.
_WIDEST_CORE = 12
_WIDEST_TARGET = 22
# The core keeps at least this share of the allowed infidelity.
_CORE_SHARE = 0.25
# Entangling a qubit takes about this many gates, so it stays if it holds more than they lose.
_GATES_PER_QUBIT = 4


def peeled(target: Target, request: Request) -> tuple[list[Factor], float] | None:
    """A product of one core and single qubits that is near the target, and its fidelity."""
    if request.exact or request.device is None:
        return None
    if not _WIDEST_CORE < target.num_qubits <= _WIDEST_TARGET:
        return None
    price = _GATES_PER_QUBIT * good_losses(request.device)[0]
    floor = 1 - (1 - _CORE_SHARE) * request.max_infidelity
    vector, left = target.vector(), list(range(target.num_qubits))
    factors, fidelity = [], 1.0
    while len(left) > 2:
        weight, axis, state = max(
            (_dominant(vector, axis) for axis in range(len(left))), key=lambda each: each[0]
        )
        if 1 - weight > price or fidelity * weight < floor:
            break
        vector = np.einsum("b,abc->ac", state.conj(), vector.reshape(2**axis, 2, -1)).ravel()
        vector, fidelity = vector / np.linalg.norm(vector), fidelity * weight
        factors.append(Factor(positions=(left.pop(axis),), target=Target.from_vector(state)))
    if len(left) > _WIDEST_CORE:
        return None
    core = Target.from_vector(vector, name=f"core of {target.name}")
    return [*factors, Factor(positions=tuple(left), target=core)], fidelity


def _dominant(vector: np.ndarray, axis: int) -> tuple[float, int, np.ndarray]:
    """The larger eigenvalue of one qubit's reduced state, that qubit, and the eigenvector."""
    rows = vector.reshape(2**axis, 2, -1).swapaxes(0, 1).reshape(2, -1)
    reduced = rows @ rows.conj().T
    weights, states = np.linalg.eigh(reduced if reduced.imag.any() else reduced.real)
    return float(weights[1]), axis, states[:, 1]
