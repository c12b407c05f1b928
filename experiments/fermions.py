"""Sets `givens` beside ffsim's exact and compressed circuits, after routing by Qiskit."""

from collections.abc import Iterator

import cirq
import ffsim
import numpy as np
import qiskit
import scipy.linalg
from pyscf import gto

import prepcirq
from experiments.peer_circuits import routed_by_qiskit
from experiments.publishing import publish, table
from prepcirq import Target
from prepcirq.simulation import estimate_fidelity, verify

DEVICE = prepcirq.load_device()
# The shares of the rotations that ffsim may keep, each tried if the one before met the limit.
_KEPT = (0.9, 0.75, 0.6, 0.45)


def hydrogen_chain(atoms: int) -> Target:
    """Hartree-Fock orbitals of one spin, in the eigenbasis of the core Hamiltonian."""
    molecule = gto.M(atom=[("H", (0, 0, 1.3 * i)) for i in range(atoms)], basis="sto-3g", verbose=0)
    field = molecule.RHF().run()
    basis = scipy.linalg.eigh(field.get_hcore(), field.get_ovlp())[1]
    return Target.from_orbitals(field.mo_coeff[:, : atoms // 2].T @ field.get_ovlp() @ basis)


def line(sites: int, next_nearest: complex = 0) -> np.ndarray:
    hopping = -np.eye(sites, k=1) + next_nearest * np.eye(sites, k=2)
    return hopping + hopping.conj().T


def cases() -> Iterator[tuple[str, Target, float]]:
    ground, square = Target.from_quadratic_hamiltonian, np.kron(line(4), np.eye(4))
    yield "H₁₂", hydrogen_chain(12), 0
    yield "H₁₂", hydrogen_chain(12), 0.001
    yield "4 × 4 lattice, 6 particles", ground(square + np.kron(np.eye(4), line(4)), 6), 0
    yield "8 sites, two spins interleaved", ground(line(8), (4, 3), spin_order="interleaved"), 0
    yield "10 sites, complex hopping", ground(line(10, 0.4j), 4), 0.01
    yield "40 sites, half filled", ground(line(40), 20), 0


def ffsim_circuits(target: Target, limit: float) -> Iterator[tuple[cirq.Circuit, float]]:
    """Routed circuits within the limit, each with its ideal fidelity."""
    rows = target.orbitals()
    assert rows is not None
    particles, modes = rows.shape
    rotation = np.hstack([rows.T, scipy.linalg.null_space(rows.conj())])
    exact = len(ffsim.linalg.givens_decomposition_slater(rows))
    for kept in [None, *(round(share * exact) for share in _KEPT if limit)]:
        circuit = qiskit.QuantumCircuit(modes)
        gate = ffsim.qiskit.PrepareSlaterDeterminantSpinlessJW(
            modes, range(particles), rotation, max_givens=kept
        )
        circuit.append(gate, circuit.qubits)
        routed = next(routed_by_qiskit(circuit, DEVICE))
        native = routed.layered(late=True)
        fidelity = verify(native, routed.qubits[::-1], target).fidelity
        if kept is not None and 1 - fidelity > limit:
            return
        yield native, fidelity


def scored(circuit: cirq.AbstractCircuit, ideal: float) -> tuple[float, str]:
    counts = [sum(len(operation.qubits) == 2 for operation in moment) for moment in circuit]
    fidelity = ideal * estimate_fidelity(circuit, DEVICE)
    return fidelity, f"{sum(counts)}, {np.count_nonzero(counts)}, {fidelity:.3f}"


def main() -> None:
    rows = []
    for name, target, limit in cases():
        ours = prepcirq.prepare(target, method="givens", max_infidelity=limit or 1e-9)
        theirs = max(scored(*each) for each in ffsim_circuits(target, limit))
        assert ours.ideal_fidelity is not None
        cell = scored(ours.compiled.frozen_circuit, ours.ideal_fidelity)[1]
        rows.append([name, limit or "exact", cell, theirs[1]])
    header = ["state", "limit", "`givens`", "ffsim"]
    publish("benchmarks/fermions.md", "fermions", table(header, rows))


if __name__ == "__main__":
    main()
