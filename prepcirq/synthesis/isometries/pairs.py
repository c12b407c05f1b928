"""Isometries on two qubits, in closed form."""

from collections.abc import Sequence

import cirq
import numpy as np

from prepcirq.gates.multiplexer import demultiplexed
from prepcirq.gates.network import Network
from prepcirq.linalg.factorisations import x_rotation, z_rotation

_PAULIS = np.array([cirq.unitary(pauli) for pauli in (cirq.X, cirq.Y, cirq.Z)])
_YY = np.kron(_PAULIS[1], _PAULIS[1])
_ZZ = np.array([1, -1, -1, 1])
_CNOT = cirq.unitary(cirq.CNOT)
_ROUNDING = 1e-10


def write_unitary(network: Network, unitary: np.ndarray, wires: Sequence[int]) -> np.ndarray:
    """At most two CZs that make `unitary` after the returned diagonal.

    Two CZs reach a special unitary U if the trace of U^T YY U YY is real, and a turn about ZZ
    beforehand makes it so. Source: Shende, Markov and Bullock, quant-ph/0308033.
    """
    special = unitary / np.linalg.det(unitary.astype(complex)) ** 0.25
    invariant = (special.T @ _YY @ special @ _YY).diagonal()
    angle = np.arctan2(-invariant.sum().imag, (_ZZ @ invariant).real) / 2
    kak = cirq.kak_decomposition(
        special * np.exp(1j * angle * _ZZ), rtol=0, atol=1e-8, check_preconditions=False
    )
    xx, yy, _ = kak.interaction_coefficients
    before, after = kak.single_qubit_operations_before, kak.single_qubit_operations_after
    first, second = wires
    if xx < _ROUNDING:
        network.turn(first, after[0] @ before[0]).turn(second, after[1] @ before[1])
        written = np.kron(*after) @ np.kron(*before)
    else:
        # A quarter turn about x makes YY into ZZ, and CNOTs move XX and ZZ onto one qubit each.
        quarter = x_rotation(np.pi / 2)
        before = (quarter @ before[0], quarter @ before[1])
        after = (after[0] @ quarter.conj().T, after[1] @ quarter.conj().T)
        between = (x_rotation(-2 * xx), z_rotation(-2 * yy))
        network.turn(first, after[0]).turn(second, after[1]).cnot(first, second)
        network.turn(first, between[0]).turn(second, between[1]).cnot(first, second)
        network.turn(first, before[0]).turn(second, before[1])
        written = np.kron(*after) @ _CNOT @ np.kron(*between) @ _CNOT @ np.kron(*before)
    phases = np.sum(written.conj() * unitary, axis=0)
    return phases / np.abs(phases)


def write_subspace_with_one_cz(
    network: Network, columns: np.ndarray, wires: Sequence[int]
) -> np.ndarray | None:
    """Makes `columns` from |0> on the first wire and the returned columns, if one CZ can.

    It can if, in some basis of the second qubit, each value of it fixes the first qubit's state.
    """
    cases = columns.reshape(2, 2, -1)
    if cases.shape[2] == 1:
        basis = np.eye(2, dtype=complex)
    else:
        # The projector on the columns may then involve the second qubit along one axis only.
        along = np.einsum("abk,cdk,jdb->jac", cases, cases.conj(), _PAULIS).reshape(3, 4)
        strengths, axes = np.linalg.eigh((along @ along.conj().T).real)
        if strengths[1] > _ROUNDING:
            return None
        basis = np.linalg.eigh(np.tensordot(axes[:, 2], _PAULIS, 1))[1]
    states, values, sources = np.linalg.svd(np.einsum("bv,abk->vak", basis.conj(), cases))
    if values[:, 1:].sum() > _ROUNDING:
        return None
    (earlier, later), diagonal = demultiplexed(states)
    network.turn(wires[1], basis).turn(wires[0], later).cz(*wires).turn(wires[0], earlier)
    return (diagonal[:, 0] * values[:, 0])[:, None] * sources[:, 0]
