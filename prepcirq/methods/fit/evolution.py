"""Kernels that carry a state through an ansatz, forwards and backwards.

Qubit q is bit q of an index. A step applies a one-qubit turn to each qubit of its pair, then the
entangler; the closing steps, from `gates` on, have no entangler. `circuit` is (pairs, gates,
entangler, axes). A state is an array of at least 8 doubles: its amplitudes if the circuit is real
(one axis), else their real and imaginary parts in turn. A step's *form* is the real matrix, 4 x 4
or 8 x 8, that acts on those. Step s keeps its columns at `FORM * s` and its rows at `ROWS` beyond.
"""

import numpy as np

from prepcirq.linalg import simd
from prepcirq.methods.fit import intrinsics
from prepcirq.runtime.kernels import inplace_kernel

FORM, ROWS = 128, 64


def trajectories(circuit: tuple, turns: np.ndarray, ends: tuple) -> np.ndarray:
    """Before each step and after the last: the state from the start, and that from the target."""
    forms, states = np.empty(FORM * len(turns)), np.empty((2, len(turns) + 1, len(ends[0])))
    states[0, 0], states[1, -1] = ends
    _both_ways(circuit, turns, forms, states)
    return states


@inplace_kernel
def _both_ways(circuit: tuple, turns: np.ndarray, forms: np.ndarray, states: np.ndarray) -> None:
    fill_forms(circuit, turns, forms)
    for way in range(2):
        evolve(circuit, forms, states[way], way == 1)


@inplace_kernel
def fill_forms(circuit: tuple, turns: np.ndarray, forms: np.ndarray) -> None:
    """The entangler must conserve the number of ones, as CZ, SYC and √iSWAP do."""
    _, gates, entangler, axes = circuit
    for s in range(len(turns)):
        form = forms[FORM * s :]
        for j in range(4):
            a0, a1 = turns[s, 0, 0, j >> 1], turns[s, 0, 1, j >> 1]
            b0, b1 = turns[s, 1, 0, j & 1], turns[s, 1, 1, j & 1]
            if axes == 1:
                last = -a1.real if s < gates else a1.real
                form[4 * j] = form[ROWS + j] = a0.real * b0.real
                form[4 * j + 1] = form[ROWS + j + 4] = a0.real * b1.real
                form[4 * j + 2] = form[ROWS + j + 8] = a1.real * b0.real
                form[4 * j + 3] = form[ROWS + j + 12] = last * b1.real
                continue
            column = (a0 * b0, a0 * b1, a1 * b0, a1 * b1)
            if s < gates:
                column = (
                    entangler[0, 0] * column[0],
                    entangler[1, 1] * column[1] + entangler[1, 2] * column[2],
                    entangler[2, 1] * column[1] + entangler[2, 2] * column[2],
                    entangler[3, 3] * column[3],
                )
            for i in range(4):
                x, y, by_column, by_row = column[i].real, column[i].imag, 16 * j, ROWS + 16 * i
                form[by_column + 2 * i] = form[by_column + 2 * i + 9] = x
                form[by_row + 2 * j] = form[by_row + 2 * j + 9] = x
                form[by_column + 2 * i + 1] = form[by_row + 2 * j + 8] = y
                form[by_column + 2 * i + 8] = form[by_row + 2 * j + 1] = -y


@inplace_kernel
def real_places(a: int, b: int) -> tuple[int, int, int, int]:
    """Where the four amplitudes lie that a gate on (a, b) mixes."""
    return (0, 1 << b, 1 << a, (1 << a) + (1 << b))


@inplace_kernel
def complex_places(a: int, b: int) -> tuple[int, int, int, int, int, int, int, int]:
    high, low = 2 << a, 2 << b
    return (0, 1, low, low + 1, high, high + 1, high + low, high + low + 1)


@inplace_kernel
def _step(
    forms: np.ndarray, at: int, places: tuple, states: np.ndarray, source: int, result: int
) -> None:
    columns, size = intrinsics.load_square(forms, at, places), states.shape[1]
    index, taken = 0, places[-1]
    while index < size:
        mixed = intrinsics.combine(states, source * size + index, places, columns)
        intrinsics.scatter(states, result * size + index, places, mixed)
        index = (index + taken + 1) & ~taken


@inplace_kernel
def evolve(circuit: tuple, forms: np.ndarray, states: np.ndarray, backwards: bool) -> None:
    """Fills each states[s + 1] from states[s], or the reverse."""
    pairs, _, _, axes = circuit
    for k in range(len(pairs)):
        s = len(pairs) - 1 - k if backwards else k
        at, source, result = (FORM * s + ROWS, s + 1, s) if backwards else (FORM * s, s, s + 1)
        if axes == 1:
            _step(forms, at, real_places(pairs[s, 0], pairs[s, 1]), states, source, result)
        else:
            _step(forms, at, complex_places(pairs[s, 0], pairs[s, 1]), states, source, result)


@inplace_kernel
def overlap(bra: np.ndarray, ket: np.ndarray, axes: int) -> complex:
    sums = intrinsics.zero_vectors(2, 8)
    for i in range(0, len(bra), 8):
        sums = intrinsics.correlate(sums, simd.load(bra, i), simd.load(ket, i))
    return complex(
        intrinsics.signed_sum(sums[0], 0), intrinsics.signed_sum(sums[1], 1) if axes > 1 else 0.0
    )


@inplace_kernel
def add_multiple(total: np.ndarray, factor: complex, vector: np.ndarray) -> None:
    """A factor that is not real takes `vector` for a complex state."""
    for i in range(0, len(total), 8):
        simd.store(
            total, i, simd.add_product(simd.load(total, i), factor.real, simd.load(vector, i))
        )
    for i in range(len(total) // 2 if factor.imag else 0):
        total[2 * i] -= factor.imag * vector[2 * i + 1]
        total[2 * i + 1] += factor.imag * vector[2 * i]


@inplace_kernel
def clear(vector: np.ndarray) -> None:
    for i in range(len(vector)):
        vector[i] = 0.0


@inplace_kernel
def _step_back(
    forms: np.ndarray, s: int, places: tuple, bra: np.ndarray, states: np.ndarray, sums: tuple
) -> tuple:
    """Undoes step s on `bra`, and correlates what comes out with the state before that step."""
    rows, size = intrinsics.load_square(forms, FORM * s + ROWS, places), len(bra)
    index, taken = 0, places[-1]
    while index < size:
        earlier = intrinsics.combine(bra, index, places, rows)
        intrinsics.scatter(bra, index, places, earlier)
        sums = intrinsics.correlate(
            sums, earlier, intrinsics.gather(states, s * size + index, places)
        )
        index = (index + taken + 1) & ~taken
    return sums


@inplace_kernel
def fill_gradient(
    circuit: tuple,
    forms: np.ndarray,
    states: np.ndarray,
    target: np.ndarray,
    bra: np.ndarray,
    gradient: np.ndarray,
) -> None:
    """Half the gradient of -log(fidelity), for turns multiplied on the right by exp(-i δ σ).

    The axes σ are the first `axes` of Y, X, Z, for each qubit of each step. `bra` is scratch.
    """
    pairs, _, _, axes = circuit
    product = overlap(target, states[len(pairs)], axes)
    clear(bra)
    clear(gradient)
    add_multiple(bra, product * (1.0 / max(product.real**2 + product.imag**2, 1e-300)), target)
    for s in range(len(pairs) - 1, -1, -1):
        a, b, out = pairs[s, 0], pairs[s, 1], gradient[2 * s * axes :]
        if axes == 1:
            real = _step_back(
                forms, s, real_places(a, b), bra, states, intrinsics.zero_vectors(3, 4)
            )
            out[0], out[1] = intrinsics.signed_sum(real[2], 2), intrinsics.signed_sum(real[1], 1)
            continue
        # A lane's bits 4 and 2 are the qubits, and its bit 1 marks an imaginary part.
        sums = _step_back(
            forms, s, complex_places(a, b), bra, states, intrinsics.zero_vectors(6, 8)
        )
        out[0], out[axes] = intrinsics.signed_sum(sums[4], 4), intrinsics.signed_sum(sums[2], 2)
        out[1], out[axes + 1] = (
            -intrinsics.signed_sum(sums[5], 1),
            -intrinsics.signed_sum(sums[3], 1),
        )
        if axes == 3:
            out[2], out[5] = -intrinsics.signed_sum(sums[1], 5), -intrinsics.signed_sum(sums[1], 3)
