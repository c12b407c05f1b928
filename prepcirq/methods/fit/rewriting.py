"""Kernels that add and remove entanglers while disturbing the state as little as they can."""

import numpy as np

from prepcirq.methods.fit.evolution import environment, fill_forms, run_backwards, run_forwards
from prepcirq.runtime.kernels import kernel

_SWEEPS = 6


@kernel
def _product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    size = len(left)
    out = np.zeros((size, size), np.complex128)
    for i in range(size):
        for k in range(size):
            for j in range(size):
                out[i, j] += left[i, k] * right[k, j]
    return out


@kernel
def _both(turns: np.ndarray) -> np.ndarray:
    out = np.empty((4, 4), np.complex128)
    for i in range(4):
        for j in range(4):
            out[i, j] = turns[0, i >> 1, j >> 1] * turns[1, i & 1, j & 1]
    return out


@kernel
def _assign(destination: np.ndarray, source: np.ndarray) -> None:
    for i in range(2):
        for j in range(2):
            destination[i, j] = source[i, j]


@kernel
def _best_turn(around: np.ndarray, layer: np.ndarray, side: int) -> float:
    """Sets one turn of `layer` to maximise |tr(layer · around)|, and returns that."""
    m = np.zeros((2, 2), np.complex128)
    bit, other = 2 >> side, 1 << side
    for i in range(2):
        for j in range(2):
            for k in range(2):
                for n in range(2):
                    entry = around[j * bit + n * other, i * bit + k * other]
                    m[i, j] += (layer[1 - side, k, n] * entry).conjugate()
    # The unitary factor of a 2 x 2 matrix has a closed form.
    determinant = m[0, 0] * m[1, 1] - m[0, 1] * m[1, 0]
    phase = determinant * (1.0 / abs(determinant)) if abs(determinant) > 1e-100 else 1.0 + 0j
    u, v = m[0, 0] + phase * m[1, 1].conjugate(), m[1, 0] - phase * m[0, 1].conjugate()
    norm = np.sqrt(u.real**2 + u.imag**2 + v.real**2 + v.imag**2)
    if norm > 1e-100:
        u, v = u * (1.0 / norm), v * (1.0 / norm)
        layer[side, 0, 0], layer[side, 0, 1] = u, -phase * v.conjugate()
        layer[side, 1, 0], layer[side, 1, 1] = v, phase * u.conjugate()
    return norm


@kernel
def _fit_block(around: np.ndarray, entangler: np.ndarray, layers: np.ndarray) -> float:
    """Improves layers of turns with entanglers between them; returns |tr(block · around)|."""
    reached = 0.0
    for _ in range(_SWEEPS):
        for at in range(len(layers)):
            rest = around
            for k in range(at):
                rest = _product(entangler, _product(_both(layers[k]), rest))
            for k in range(len(layers) - 1, at, -1):
                rest = _product(_product(rest, _both(layers[k])), entangler)
            for side in range(2):
                reached = _best_turn(rest, layers[at], side)
    return reached


@kernel
def rewritten(
    circuit: tuple,
    turns: np.ndarray,
    start: np.ndarray,
    target: np.ndarray,
    edits: np.ndarray,
    guesses: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The pairs and turns after that one of `edits` which leaves the highest fidelity.

    An edit is (step, dropped, a, b, added): 0 or 1 steps at `step` give way to 0, 1 or 2
    entanglers on (a, b). `guesses` has three layers of random turns for each, and is overwritten.
    """
    pairs, gates, entangler, _ = circuit
    steps = len(pairs)
    forms = np.empty((steps, 2, 8, 4), np.complex128)
    kets = np.empty((steps + 1, len(start)), np.complex128)
    bras = np.empty((steps + 1, len(start)), np.complex128)
    for i in range(len(start)):
        kets[0, i], bras[steps, i] = start[i], target[i]
    fill_forms(turns, gates, entangler, forms)
    run_forwards(pairs, forms, kets)
    run_backwards(pairs, forms, bras)
    chosen, highest = 0, -1.0
    for e in range(len(edits)):
        step, dropped, added = edits[e, 0], edits[e, 1], edits[e, 4]
        layers = guesses[e, : added + 1]
        if added == 2 and not dropped:  # Two CZs cancel, so this guess changes nothing.
            for k in range(8):
                side, i, j = k >> 2, (k >> 1) & 1, k & 1
                layers[1, side, i, j] = 1.0 if i == j else 0.0
                layers[2, side, i, j] = layers[0, side, j, i].conjugate()
        around = environment(bras[step + dropped], kets[step], edits[e, 2], edits[e, 3])
        reached = _fit_block(around, entangler, layers)
        if reached > highest:
            chosen, highest = e, reached
    step, dropped, added = edits[chosen, 0], edits[chosen, 1], edits[chosen, 4]
    new_pairs = np.empty((steps - dropped + added, 2), np.int64)
    new_turns = np.empty((len(new_pairs), 2, 2, 2), np.complex128)
    for s in range(len(new_pairs)):
        old = s if s < step else s - added + dropped
        for side in range(2):
            if step <= s < step + added:
                new_pairs[s, side] = edits[chosen, 2 + side]
                _assign(new_turns[s, side], guesses[chosen, s - step, side])
            else:
                new_pairs[s, side] = pairs[old, side]
                _assign(new_turns[s, side], turns[old, side])
    for side in range(2):  # The block's last turns join the next ones on their qubits.
        for slot in range(2 * (step + added), 2 * len(new_pairs)):
            if new_pairs[slot >> 1, slot & 1] == edits[chosen, 2 + side]:
                following = new_turns[slot >> 1, slot & 1]
                _assign(following, _product(following, guesses[chosen, added, side]))
                break
    return new_pairs, new_turns


@kernel
def noise_cost(
    pairs: np.ndarray, gates: int, gate_costs: np.ndarray, layer_costs: np.ndarray
) -> float:
    """The errors of the gates, and of each qubit's layers from its first gate to the end."""
    layers = np.zeros(len(layer_costs), np.int64)
    total = 0.0
    for s in range(gates - 1, -1, -1):
        a, b = pairs[s, 0], pairs[s, 1]
        layers[a] = layers[b] = max(layers[a], layers[b]) + 1
        total += gate_costs[a, b]
    for qubit in range(len(layers)):
        total += layers[qubit] * layer_costs[qubit]
    return total
