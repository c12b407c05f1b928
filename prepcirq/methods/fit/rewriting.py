"""Kernels that add and remove entanglers while disturbing the state as little as they can."""

import numpy as np

from prepcirq.linalg import simd
from prepcirq.methods.fit import intrinsics
from prepcirq.methods.fit.evolution import complex_places, real_places, trajectories
from prepcirq.methods.fit.problem import Ansatz, Problem
from prepcirq.runtime.kernels import inplace_kernel

# (step, dropped, a, b, added): 0 or 1 steps at `step` give way to 0, 1 or 2 entanglers on (a, b).
Edit = tuple[int, int, int, int, int]
_SWEEPS = 6
# Sweeps end once the overlap gains less than this share of what it lacks.
_SETTLED = 0.01


def rewritten(problem: Problem, ansatz: Ansatz, edits: list[Edit], guesses: np.ndarray) -> Ansatz:
    """The ansatz after that one of `edits` which leaves the highest fidelity.

    `guesses` has three layers of random turns for each, and is overwritten.
    """
    circuit = problem.kernel_form(ansatz)
    states = trajectories(circuit, ansatz.turns, problem.kernel_states)
    scratch = np.empty((8, 8)), np.empty((2, 16), complex)
    chosen = _best_edit(circuit, states, np.array(edits, np.int64), guesses, *scratch)
    step, dropped, a, b, added = edits[chosen]
    block = Ansatz(np.array([(a, b)] * (added + 1)), guesses[chosen, : added + 1], added)
    return spliced(ansatz, step, dropped, block)


def spliced(ansatz: Ansatz, step: int, dropped: int, block: Ansatz) -> Ansatz:
    """With `block` in place of some steps. Its closing turns join the next ones on their qubits."""
    added = block.gates
    pairs = np.concatenate(
        (ansatz.pairs[:step], block.pairs[:added], ansatz.pairs[step + dropped :])
    )
    turns = np.concatenate(
        (ansatz.turns[:step], block.turns[:added], ansatz.turns[step + dropped :])
    )
    sites, slots = pairs.ravel().tolist(), turns.reshape(-1, 2, 2)
    closing = zip(block.pairs[added:].flat, block.turns[added:].reshape(-1, 2, 2), strict=True)
    for site, turn in reversed(list(closing)):
        slot = sites.index(int(site), 2 * (step + added))
        slots[slot] = slots[slot] @ turn
    return Ansatz(pairs, turns, ansatz.gates - dropped + added)


@inplace_kernel
def _correlations(
    bra: np.ndarray, ket: np.ndarray, places: tuple, sums: tuple, out: np.ndarray
) -> None:
    """out[k, i] sums bra[i] ket[i ^ k], where i counts `places`, over the other qubits."""
    index, taken = 0, places[-1]
    while index < len(ket):
        sums = intrinsics.correlate(
            sums, intrinsics.gather(bra, index, places), intrinsics.gather(ket, index, places)
        )
        index = (index + taken + 1) & ~taken
    for k in range(len(sums)):
        simd.store(out, 8 * k, sums[k])


@inplace_kernel
def fill_environment(
    bra: np.ndarray, ket: np.ndarray, a: int, b: int, axes: int, parts: np.ndarray, out: np.ndarray
) -> None:
    """The flat 4 x 4 matrix E with <bra|M|ket> = tr(M E) for any M on (a, b)."""
    if axes == 1:
        _correlations(bra, ket, real_places(a, b), intrinsics.zero_vectors(4, 4), parts)
    else:
        _correlations(bra, ket, complex_places(a, b), intrinsics.zero_vectors(8, 8), parts)
    for j in range(4):
        for i in range(4):
            if axes == 1:
                out[4 * j + i] = parts[i ^ j, i]
            else:
                like, unlike = parts[2 * (i ^ j), 2 * i :], parts[2 * (i ^ j) + 1, 2 * i :]
                out[4 * j + i] = complex(like[0] + like[1], unlike[0] - unlike[1])


@inplace_kernel
def _apply_layer(layer: np.ndarray, gate: np.ndarray, matrix: np.ndarray, right: int) -> None:
    """Multiplies a flat 4 x 4 matrix, from the left or the right, by two turns and then `gate`."""
    a, b, left, stride = layer[0], layer[1], 1 - right, 1 if right else 4
    a01, a10, b01, b10 = a[right, left], a[left, right], b[right, left], b[left, right]
    for j in range(4):
        line = matrix[4 * j if right else j :]
        w, x, y, z = line[0], line[stride], line[2 * stride], line[3 * stride]
        w, x = b[0, 0] * w + b01 * x, b10 * w + b[1, 1] * x
        y, z = b[0, 0] * y + b01 * z, b10 * y + b[1, 1] * z
        w, y = a[0, 0] * w + a01 * y, a10 * w + a[1, 1] * y
        x, z = a[0, 0] * x + a01 * z, a10 * x + a[1, 1] * z
        line[0], line[stride] = gate[0, 0] * w, gate[1, 1] * x + gate[1, 2] * y
        line[2 * stride], line[3 * stride] = gate[2, 1] * x + gate[2, 2] * y, gate[3, 3] * z


@inplace_kernel
def _best_turn(around: np.ndarray, layer: np.ndarray, side: int) -> float:
    """Sets one turn of `layer` to maximise |tr(layer · around)|, and returns that."""
    bit, other = 2 >> side, 1 << side
    m00 = m01 = m10 = m11 = 0j
    for k in range(4):
        weight, at = layer[1 - side, k >> 1, k & 1], (4 * (k & 1) + (k >> 1)) * other
        m00 += weight * around[at]
        m01 += weight * around[at + 4 * bit]
        m10 += weight * around[at + bit]
        m11 += weight * around[at + 5 * bit]
    # The unitary factor of a 2 x 2 matrix has a closed form.
    determinant = (m00 * m11 - m01 * m10).conjugate()
    size = np.sqrt(determinant.real**2 + determinant.imag**2)
    phase = determinant * (1.0 / size) if size > 1e-100 else 1.0 + 0j
    u, v = m00.conjugate() + phase * m11, m10.conjugate() - phase * m01
    norm = np.sqrt(u.real**2 + u.imag**2 + v.real**2 + v.imag**2)
    if norm > 1e-100:
        u, v = u * (1.0 / norm), v * (1.0 / norm)
        layer[side, 0, 0], layer[side, 0, 1] = u, -phase * v.conjugate()
        layer[side, 1, 0], layer[side, 1, 1] = v, phase * u.conjugate()
    return norm


@inplace_kernel
def _fit_block(
    around: np.ndarray, rest: np.ndarray, entangler: np.ndarray, layers: np.ndarray
) -> float:
    """Improves layers of turns with entanglers between them; returns |tr(block · around)|.

    The entangler must be a symmetric matrix. `rest` is scratch.
    """
    reached = 0.0
    for _ in range(_SWEEPS):
        before = reached
        for at in range(len(layers)):
            for k in range(16):
                rest[k] = around[k]
            for k in range(at):
                _apply_layer(layers[k], entangler, rest, 0)
            for k in range(len(layers) - 1, at, -1):
                _apply_layer(layers[k], entangler, rest, 1)
            for side in range(2):
                reached = _best_turn(rest, layers[at], side)
        if reached - before < _SETTLED * (1.0 - reached):
            break
    return reached


@inplace_kernel
def _best_edit(
    circuit: tuple,
    states: np.ndarray,
    edits: np.ndarray,
    guesses: np.ndarray,
    parts: np.ndarray,
    blocks: np.ndarray,
) -> int:
    _, _, entangler, axes = circuit
    kets, bras = states[0], states[1]
    chosen, highest = 0, -1.0
    for e in range(len(edits)):
        step, dropped, added = edits[e, 0], edits[e, 1], edits[e, 4]
        layers = guesses[e, : added + 1]
        if added == 2 and not dropped:  # Two CZs cancel, so this guess changes nothing.
            for k in range(8):
                side, i, j = k >> 2, (k >> 1) & 1, k & 1
                layers[1, side, i, j] = 1.0 if i == j else 0.0
                layers[2, side, i, j] = layers[0, side, j, i].conjugate()
        a, b = edits[e, 2], edits[e, 3]
        fill_environment(bras[step + dropped], kets[step], a, b, axes, parts, blocks[0])
        reached = _fit_block(blocks[0], blocks[1], entangler, layers)
        if reached > highest:
            chosen, highest = e, reached
    return chosen
