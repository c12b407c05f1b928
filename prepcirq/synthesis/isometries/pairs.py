"""Isometries on two qubits, in closed form."""

from collections.abc import Sequence

import numpy as np

from prepcirq.gates.network import Network
from prepcirq.linalg import two_qubit
from prepcirq.linalg.one_qubit import TOLERANCE, dagger


def write_unitary(network: Network, unitary: np.ndarray, wires: Sequence[int]) -> np.ndarray:
    """At most two CZs that make `unitary` after the returned diagonal."""
    reachable = two_qubit.two_cz_completion(unitary[None].astype(complex))
    point = two_qubit.coordinates(reachable)
    layers = two_qubit.cz_layers(reachable, point, min(2, two_qubit.cz_counts(point)[0]))
    _write(network, layers[0], wires)
    phases = np.sum(two_qubit.product(layers, two_qubit.CZ_MATRIX)[0].conj() * unitary, axis=0)
    return phases / np.abs(phases)


def write_subspace_with_one_cz(
    network: Network, columns: np.ndarray, wires: Sequence[int]
) -> np.ndarray | None:
    """Makes `columns` from |0> on the first wire and the returned columns, if one CZ can."""
    wanted = columns[None, [0, 2, 1, 3]].astype(complex)  # In layers, |0> is on the second wire.
    single = columns.shape[1] == 1
    layers = two_qubit.state_layers(wanted, 1) if single else two_qubit.one_cz_layers(wanted)
    source = (dagger(two_qubit.product(layers, two_qubit.CZ_MATRIX)) @ wanted)[0]
    if np.linalg.norm(source[1::2]) > TOLERANCE:
        return None
    _write(network, layers[0], wires[::-1])
    return source[::2]


def _write(network: Network, layers: np.ndarray, wires: Sequence[int]) -> None:
    for index, (first, second) in enumerate(layers[::-1]):
        if index:
            network.cz(*wires)
        network.turn(wires[0], first).turn(wires[1], second)
