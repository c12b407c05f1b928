"""What noise takes from a fitted circuit, to first order, given the states that it passes through.

A qubit near |0> hardly decays, and a Pauli error leaves part of a weakly entangled state as it was.
Circuits with the same gates differ by a quarter in this. A coherent error counts by its size alone,
so nothing is tuned to cancel it.
"""

import functools

import numpy as np

from prepcirq.methods.fit.evolution import trajectories
from prepcirq.methods.fit.problem import LEAST_GATE_ERROR, Ansatz, Problem
from prepcirq.methods.fit.rewriting import fill_environment
from prepcirq.runtime.kernels import inplace_kernel

# The share of a coherent error's process infidelity that a typical state feels.
_COHERENT_SHARE = 0.6


def felt_noise(problem: Problem, ansatz: Ansatz) -> float:
    """About -log of the fidelity that the device's noise leaves."""
    if (rates := _rates(problem)) is None:
        return problem.noise(ansatz)
    circuit = problem.kernel_form(ansatz)
    states, _ = trajectories(circuit, ansatz.turns, problem.kernel_states)
    scratch = np.empty((8, 8)), np.empty(16, complex), np.zeros(len(problem.sites))
    return _first_order(circuit, states, *rates, *scratch)


@functools.lru_cache(maxsize=64)
def _rates(problem: Problem) -> tuple[np.ndarray, np.ndarray] | None:
    """Of pairs: depolarisation and the rest. Of sites: that, and a layer's decay and dephasing."""
    device, sites = problem.device, problem.sites
    if device is None or (channels := device.channels) is None:
        return None
    layer_ns = device.one_qubit_ns + device.two_qubit_ns
    of_pairs = np.zeros((len(sites), len(sites), 2))
    for a, b in problem.couplers:
        noise = channels.couplers[sites[a], sites[b]]
        coherent = 1 - abs(noise.coherent_unitary().trace() / 4) ** 2
        of_pairs[a, b] = of_pairs[b, a] = (
            noise.depolarizing,
            _COHERENT_SHARE * coherent + LEAST_GATE_ERROR,
        )
    qubits = [channels.qubits[site] for site in sites]
    of_sites = [(q.depolarizing, layer_ns / q.t1_ns, layer_ns / q.tphi_ns / 2) for q in qubits]
    return of_pairs, np.array(of_sites)


@inplace_kernel
def _first_order(
    circuit: tuple,
    states: np.ndarray,
    of_pairs: np.ndarray,
    of_sites: np.ndarray,
    parts: np.ndarray,
    density: np.ndarray,
    layers: np.ndarray,
) -> float:
    pairs, gates, _, axes = circuit
    total = 0.0
    for s in range(gates - 1, -1, -1):
        a, b, purity = pairs[s, 0], pairs[s, 1], 0.0
        fill_environment(states[s + 1], states[s + 1], a, b, axes, parts, density)
        for k in range(16):
            purity += density[k].real ** 2 + density[k].imag ** 2
        total += of_pairs[a, b, 0] * (16 - 4 * purity) / 15 + of_pairs[a, b, 1]
        layer = max(layers[a], layers[b]) + 1
        for side in range(2):
            site, bit, other = pairs[s, side], 2 >> side, 1 << side
            z = 2 * (density[0].real + density[5 * other].real) - 1
            coherence = density[bit] + density[5 * other + bit]
            sideways = 4 * (coherence.real**2 + coherence.imag**2)
            # Around a CZ the qubit can be flipped, so that it is mostly in |0>.
            decay = (1 - (abs(z) if axes < 3 else z)) / 2 - sideways / 4
            waiting = of_sites[site, 1] * decay + of_sites[site, 2] * (1 - z * z)
            total += (
                of_sites[site, 0] * (1 - (sideways + z * z) / 3) + (layer - layers[site]) * waiting
            )
            layers[site] = layer
    return total
