"""Random circuits in the compiler's array form."""

import numpy as np

from prepcirq.compiler.ir.program import CCZ, ZERO, ProgramBuilder
from prepcirq.linalg.one_qubit import H, X, Y, Z, phase, rotation

_GATES = [H, X, Y, Z, phase(0.3), rotation(Y, 0.7)]


def random_program(width, length, kinds, seed):
    """Half one-qubit gates, most of which pass a CZ, and half operations of these kinds."""
    rng, builder = np.random.default_rng(seed), ProgramBuilder()
    for _ in range(length):
        wires, kind = rng.permutation(width).tolist(), rng.choice(kinds)
        if rng.random() < 0.5:
            builder.one(wires[0], _GATES[rng.integers(len(_GATES))])
        else:
            builder.add(kind, *wires[: {ZERO: 1, CCZ: 3}.get(kind, 2)])
    return builder.program(width)


def wires_of(op):
    return [wire for wire in op[1:].tolist() if wire >= 0]
