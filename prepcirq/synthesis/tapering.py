"""Removing one qubit per Pauli symmetry, and putting them back with Clifford gates."""

import dataclasses

import cirq
import numpy as np

from prepcirq.analysis.symmetries import can_list, pauli_symmetries
from prepcirq.analysis.terms import Terms
from prepcirq.linalg.paulis import Paulis, X, Y, Z
from prepcirq.runtime.effort import TAPERING
from prepcirq.synthesis.clifford import gates as cliffords
from prepcirq.synthesis.clifford.disentangling import Decoupling, DecouplingLimits, decouplings
from prepcirq.synthesis.interface import Request
from prepcirq.synthesis.patch import patches_of
from prepcirq.targets import Target

_MAX_TAPERINGS = 3
# The eigenstates for +1 and -1, without their norm.
_EIGENSTATES: dict[int, list[list[complex]]] = {
    X: [[1, 1], [1, -1]],
    Y: [[1, 1j], [1, -1j]],
    Z: [[1, 0], [0, 1]],
}


@dataclasses.dataclass(frozen=True)
class Tapering:
    """Prepare `core` on `core_qubits` and run `restore`: the target is then on `qubits`.

    Attributes:
        core: A state on fewer qubits, with no more terms than the target, and real if that is.
        core_qubits: A connected subset of `qubits`. The others start in |0>.
        restore: Clifford gates on couplers.
        qubits: Where the target ends, leftmost bit first.
    """

    core: Target
    core_qubits: tuple[cirq.Qid, ...]
    restore: cirq.FrozenCircuit
    qubits: tuple[cirq.Qid, ...]


def taperings(target: Target, request: Request) -> list[Tapering]:
    """A few ways to remove every Pauli symmetry, those with the shortest `restore` first.

    A stabilizer state keeps a core of one qubit. There are none for a state without symmetry, one
    given by its stabilizers, one too large to list, or one that the device has no room for.
    """
    if target.num_qubits == 1 or target.stabilizer_texts() or not can_list(target):
        return []
    symmetries = pauli_symmetries(target)
    if not symmetries.count:
        return []
    if symmetries.count == target.num_qubits:
        signs = symmetries.signs & ~(1 << symmetries.count - 1)
        symmetries = Paulis.from_rows(symmetries.rows()[:-1], target.num_qubits, signs)
    limits = DecouplingLimits(**TAPERING[request.effort])
    patches = patches_of(request.device, target.num_qubits, limits.patches)
    found = decouplings(
        symmetries, patches, kinds=cliffords.TERM_PRESERVING, budget=limits, seed=request.seed
    )
    return [_tapering(target, decoupling) for decoupling in found[:_MAX_TAPERINGS]]


def _tapering(target: Target, decoupling: Decoupling) -> Tapering:
    terms = Terms.of(target)
    placed = Terms(terms.bits[list(decoupling.layout)], terms.amplitudes)
    moved = cliffords.moved_terms(placed, decoupling.moves)
    amplitudes, sites = moved.amplitudes, decoupling.core
    for site, (pauli, negative) in decoupling.freed.items():
        zero, one = np.conj(_EIGENSTATES[pauli][negative])
        amplitudes = amplitudes * np.where(moved.bits[site], one, zero)
    examples, labels = moved.classes(sites)
    sums = np.bincount(labels, amplitudes.real) + 1j * np.bincount(labels, amplitudes.imag)
    core = Terms(moved.bits[sites][:, examples], sums)
    dense = target.holds_vector or 1 << len(sites) <= 2 * len(core)
    return Tapering(
        core.target(dense=dense, name=f"core of {target.name}"),
        tuple(decoupling.patch.qubits[site] for site in sites),
        decoupling.restore(),
        decoupling.qubits,
    )
