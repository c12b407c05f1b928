"""What a prepared state, noise included, gains over uncorrelated qubits in Ramsey spectroscopy."""

import math

import numpy as np
import scipy.optimize

from prepcirq.hardware.channels import PAULIS
from prepcirq.pipeline import Result
from prepcirq.simulation.noisy.density import DensityMatrix
from prepcirq.simulation.noisy.timeline import Timeline
from prepcirq.simulation.register import Register


def noisy_state(result: Result) -> np.ndarray:
    """The density matrix of the state qubits just before measurement."""
    register = Register.of(result.circuit, result.qubits, ())
    timeline = Timeline.of(result.circuit, result.device, register.qubits)
    n, tensor = register.outputs, DensityMatrix(timeline, register).pauli_means()
    for _ in range(n):
        tensor = np.tensordot(tensor, PAULIS / 2, axes=(0, 0))
    rho = tensor.transpose(*range(0, 2 * n, 2), *range(1, 2 * n, 2)).reshape(2**n, 2**n)
    wanted = result.target.vector()
    fidelity = (wanted.conj() @ rho @ wanted).real
    if result.noise.kind == "exact" and abs(fidelity - result.noise.value) > 1e-9:
        raise SystemExit(f"The density matrix of {result.method} contradicts its noisy fidelity.")
    return rho


def advantage(rho: np.ndarray) -> float:
    """1 - δω/δω₀, with the best duration and the best measurement.

    While the phase accrues, dephasing multiplies ρ_xy by exp(-t Hamming(x, y)). A fixed total time
    gives δω² ∝ 1/(tF), with F the quantum Fisher information. Uncorrelated qubits have
    tF = n/(2e), which sets δω₀.
    """
    indices = np.arange(len(rho))
    weights = np.bitwise_count(indices).astype(float)
    distances = np.bitwise_count(indices ^ indices[:, None]).astype(float)

    def rate(duration: float) -> float:
        levels, basis = np.linalg.eigh(rho * np.exp(-duration * distances))
        couplings = np.abs(basis.conj().T * weights @ basis) ** 2
        gaps, sums = levels - levels[:, None], np.maximum(levels + levels[:, None], 1e-14)
        return duration * 2 * np.sum(gaps**2 / sums * couplings)

    best = scipy.optimize.minimize_scalar(lambda t: -rate(t), bounds=(0.01, 1), method="bounded")
    return 1 - math.sqrt(weights[-1] / (2 * math.e) / -best.fun)
