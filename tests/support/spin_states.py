"""Ground states of small spin models, by sparse diagonalisation."""

import functools

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

PAULIS = {"X": [[0, 1], [1, 0]], "Y": [[0, -1j], [1j, 0]], "Z": [[1, 0], [0, -1]]}


def ground_state(width, terms):
    """`terms` are (coefficient, {site: letter})."""
    total = 0
    for coefficient, letters in terms:
        factors = [PAULIS[letters[i]] if i in letters else np.eye(2) for i in range(width)]
        kron = functools.partial(scipy.sparse.kron, format="csr")
        total = total + coefficient * functools.reduce(kron, map(scipy.sparse.csr_array, factors))
    start = np.random.default_rng(0).normal(size=2**width)
    return scipy.sparse.linalg.eigsh(total.real, k=1, which="SA", v0=start)[1][:, 0]


@functools.cache
def ising(rows, columns, field):
    """Row by row. The field grows along the sites, so that the state differs from its reversal."""
    width = rows * columns
    bonds = [(i, i + 1) for i in range(width) if (i + 1) % columns]
    bonds += [(i, i + columns) for i in range(width - columns)]
    terms = [(-1, {a: "Z", b: "Z"}) for a, b in bonds]
    terms += [(-field * (1 + 0.3 * i / width), {i: "X"}) for i in range(width)]
    return ground_state(width, terms)
