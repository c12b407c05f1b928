"""Ideal simulation on a dense vector, which grows as qubits come into use."""

from collections.abc import Sequence

import cirq
import numpy as np

from prepcirq.runtime.kernels import vector_kernel
from prepcirq.simulation import memory
from prepcirq.simulation.blocks import Blocks, not_unitary
from prepcirq.simulation.ideal.state import IdealState, Work
from prepcirq.simulation.register import Register
from prepcirq.targets import Target

_NS_PER_AMPLITUDE = 2
_AMPLITUDES_PER_CALL = 2**26  # Ctrl-C is seen only between calls.


def fits(register: Register) -> bool:
    """Whether there is room for the vector and the one copy that reading it makes."""
    return memory.fits(2 * 16 * 2**register.width)


def cost_ns(blocks: Blocks, width: int) -> int:
    """The work by formula, in nominal nanoseconds."""
    bits = _bits(blocks, width)
    active, work = 0, 8 * 2**width
    for a, b in blocks.pairs:
        active = max(active, bits[a] + 1, bits[b] + 1)
        work += 2**active
    return _NS_PER_AMPLITUDE * work


def simulate(blocks: Blocks, register: Register) -> IdealState:
    width = register.width
    bits = _bits(blocks, width)
    places = np.array([(bits[a], bits[b]) for a, b in blocks.pairs], np.int64).reshape(-1, 2)
    sizes = 2 << np.maximum.accumulate(places.max(axis=1))
    state = np.zeros(2**width, complex)
    state[0] = 1
    batch = max(1, _AMPLITUDES_PER_CALL >> width)
    for start in range(0, len(blocks), batch):
        part = slice(start, start + batch)
        _apply_blocks(state, places[part], sizes[part], blocks.matrices[part])
    for axis, matrix in blocks.loners.items():
        size = 1 << bits[axis]
        state[size : 2 * size] = matrix[1, 0] * state[:size]
        state[:size] *= matrix[0, 0]
    tensor = state.reshape((2,) * width).transpose([width - 1 - bits[a] for a in range(width)])
    return _DenseState(tensor, register)


def simulate_operations(operations: Sequence[cirq.Operation], register: Register) -> IdealState:
    """The same through Cirq's protocols, which apply wide gates without decomposing them."""
    arguments = cirq.ApplyUnitaryArgs.default(register.width)
    tensor = cirq.apply_unitaries(operations, register.qubits, arguments, None)
    if tensor is None:
        raise not_unitary(next(op for op in operations if not cirq.has_unitary(op)))
    return _DenseState(tensor, register)


def _bits(blocks: Blocks, width: int) -> dict[int, int]:
    """The bit of each axis: the sooner it is used, the lower."""
    used = [axis for pair in blocks.pairs for axis in pair]
    return {axis: bit for bit, axis in enumerate(dict.fromkeys([*used, *range(width)]))}


class _DenseState(IdealState):
    def __init__(self, tensor: np.ndarray, register: Register) -> None:
        outputs = (slice(None),) * register.outputs
        self._prepared = tensor[outputs + (0,) * (register.width - register.outputs)]
        self._heralded = tensor[outputs + (0,) * register.heralds]

    def success_probability(self) -> float:
        return float(np.linalg.norm(self._heralded.ravel("K")) ** 2)

    def amplitudes(self, indices: Sequence[int]) -> np.ndarray:
        return self._prepared.flat[np.array(indices, np.int64)]

    def overlap(self, target: Target) -> Work[complex]:
        yield self._prepared.size
        if self._prepared.ndim <= 12 or target.num_terms > self._prepared.size // 64:
            return complex(np.vdot(target.vector(), self._prepared.ravel()))
        terms = target.terms()
        return complex(np.vdot(list(terms.values()), self.amplitudes(list(terms))))


@vector_kernel
def _apply_blocks(
    state: np.ndarray, places: np.ndarray, sizes: np.ndarray, matrices: np.ndarray
) -> None:
    for k in range(len(matrices)):
        m = matrices[k]
        first, second = 1 << places[k, 0], 1 << places[k, 1]
        both = first | second
        i = 0
        for _ in range(sizes[k] >> 2):
            a, b, c, d = state[i], state[i | second], state[i | first], state[i | both]
            state[i] = m[0, 0] * a + m[0, 1] * b + m[0, 2] * c + m[0, 3] * d
            state[i | second] = m[1, 0] * a + m[1, 1] * b + m[1, 2] * c + m[1, 3] * d
            state[i | first] = m[2, 0] * a + m[2, 1] * b + m[2, 2] * c + m[2, 3] * d
            state[i | both] = m[3, 0] * a + m[3, 1] * b + m[3, 2] * c + m[3, 3] * d
            i = ((i | both) + 1) & ~both
