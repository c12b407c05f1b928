"""Kernels on a density matrix held as its 4^n real Pauli coefficients, in the order I, X, Y, Z."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from prepcirq.runtime.kernels import vector_kernel

# A tile holds every value of a few qubits for this many values of the others.
LANES = 64
_VECTOR = 8


def _type_multiply(typing: Any, tile: Any, start: Any, high: Any, low: Any, matrix: Any) -> Any:
    """Multiplies the 16 vectors at `tile[start + i * high + j * low]` by `matrix`, in place.

    It is written as LLVM vectors so that all 16 stay in registers. The loops that Numba
    vectorises by itself reload them for every row, and take nearly twice as long.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        values, entries = (
            context.make_array(signature.args[k])(context, builder, arguments[k]).data
            for k in (0, 4)
        )
        start, high, low = arguments[1:4]
        vector, whole = ir.VectorType(ir.DoubleType(), _VECTOR), start.type
        first = ir.Constant(ir.VectorType(ir.IntType(32), _VECTOR), None)
        places = []
        for k in range(16):
            offset = builder.add(builder.mul(high, whole(k >> 2)), builder.mul(low, whole(k & 3)))
            place = builder.gep(values, [builder.add(start, offset)])
            places.append(builder.bitcast(place, vector.as_pointer()))
        columns = [builder.load(place, align=8) for place in places]
        for row, place in enumerate(places):
            total = vector([-0.0] * _VECTOR)
            for k, column in enumerate(columns):
                entry = builder.load(builder.gep(entries, [whole(16 * row + k)]))
                repeated = builder.insert_element(vector(None), entry, whole(0))
                repeated = builder.shuffle_vector(repeated, repeated, first)
                product = builder.fmul(repeated, column, flags=["contract"])
                total = builder.fadd(total, product, flags=["contract"])
            builder.store(total, place, align=8)

    return types.void(tile, types.int64, types.int64, types.int64, matrix), generate


_multiply: Any = intrinsic(_type_multiply)


@vector_kernel
def sweep(
    state: np.ndarray,
    origins: np.ndarray,
    rows: np.ndarray,
    lanes: np.ndarray,
    shifts: np.ndarray,
    matrices: np.ndarray,
) -> None:
    """Applies a run of blocks to one tile after another, so that the state is read only once.

    A tile is `state[origin + rows[:, None] + lanes]`, and `shifts[k]` are the bits of the row
    number at which block k's two qubits sit. Arithmetic runs along the lanes, whichever they are.
    """
    # Padding keeps rows a power of two apart from sharing cache sets.
    pitch = LANES + _VECTOR
    room = np.empty((len(rows) + 1) * pitch)
    aligned = -(np.int64(room.ctypes.data) >> 3) % _VECTOR
    tile = room[aligned : aligned + len(rows) * pitch].reshape(len(rows), pitch)
    contiguous = lanes[LANES - 1] == LANES - 1
    for origin in origins:
        for row in range(len(rows)):
            part = state[origin + rows[row] :]
            if contiguous:
                for lane in range(LANES):
                    tile[row, lane] = part[lane]
            else:
                for lane in range(LANES):
                    tile[row, lane] = part[np.uint64(lanes[lane])]
        for k in range(len(matrices)):
            matrix, first, second = matrices[k], shifts[k, 0], shifts[k, 1]
            both = 3 << first | 3 << second
            base = 0
            for _ in range(len(rows) >> 4):
                for lane in range(0, LANES, _VECTOR):
                    _multiply(tile, base * pitch + lane, pitch << first, pitch << second, matrix)
                base = ((base | both) + 1) & ~both
        for row in range(len(rows)):
            part = state[origin + rows[row] :]
            if contiguous:
                for lane in range(LANES):
                    part[lane] = tile[row, lane]
            else:
                for lane in range(LANES):
                    part[np.uint64(lanes[lane])] = tile[row, lane]


@vector_kernel
def overlap(
    state: np.ndarray, vector: np.ndarray, spread: np.ndarray, ones: np.ndarray, flips: np.ndarray
) -> float:
    """The sum of each coefficient times the vector's mean of that Pauli, over the given X masks.

    The means for one X mask and every Z mask are one Walsh-Hadamard transform. Each comes out
    real or imaginary, so the two parts share a real transform. `spread[i]` has the bits of i at
    even places, and `ones[i]` counts them.
    """
    size = len(vector)
    half = size >> 1
    means, spare = np.empty(size), np.empty(size)
    total = 0.0
    for x in flips:
        weight = 0.0
        for i in range(size):
            product = vector[np.uint64(i ^ x)].conjugate() * vector[i]
            means[i] = product.real + product.imag
            weight += abs(means[i])
        if weight == 0:
            continue
        for _ in range(ones[size - 1]):
            upper = spare[half:]
            for i in range(half):
                spare[i] = means[2 * i] + means[2 * i + 1]
                upper[i] = means[2 * i] - means[2 * i + 1]
            means, spare = spare, means
        for z in range(size):
            sign = 1 - ((ones[np.uint64(x & z)] + 1) & 2)
            total += sign * means[z] * state[np.uint64(spread[x] ^ 3 * spread[z])]
    return total
