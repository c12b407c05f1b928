"""Verifies a stabilizer target of any rank by pulling its generators back through the circuit.

A block need only be Clifford up to one-qubit rotations, which are carried along, so it does not
matter how it was lowered. Whatever is not, at the start of the circuit, is simulated forwards.
"""

import numpy as np

from prepcirq.hardware.channels import PAULIS, pair_transfer_matrix
from prepcirq.simulation.blocks import Blocks, Frontier
from prepcirq.simulation.ideal.matrix_product import SchmidtChain
from prepcirq.simulation.ideal.state import Work
from prepcirq.simulation.register import Register
from prepcirq.targets import Target

_TOLERANCE = 1e-7
_FIRST, _SECOND = [4, 8, 12], [1, 2, 3]  # X, Y and Z on one qubit of a pair.


def overlap_bound(blocks: Blocks, register: Register, target: Target) -> Work[tuple[float, float]]:
    """A lower bound on the squared overlap, tight near 1, and the distance that was neglected."""
    width = register.width
    letters = 3 * np.eye(width, dtype=np.intp)  # [axis, generator]; ancillas have Z.
    signs = np.ones(width)
    for index, generator in enumerate(target.stabilizers() or ()):
        letters[: register.outputs, index] = generator.pauli_mask
        signs[index] = complex(generator.coefficient).real
    rotations = np.tile(np.eye(4), (width, 1, 1))

    last = len(blocks) - 1
    frontier = Frontier(blocks.pairs[::-1])
    ready, left, deviation = frontier.first, set(range(len(blocks))), 0.0
    while ready:
        index = last - ready.pop()
        a, b = blocks.pairs[index]
        inverse = pair_transfer_matrix(blocks.matrices[index]).T
        split = _split(inverse @ _kron(rotations[a], rotations[b]))
        if split is not None:
            rotations[a], rotations[b], clifford, error = split
            columns = clifford[:, 4 * letters[a] + letters[b]]
            letters[a], letters[b] = np.divmod(abs(columns).argmax(axis=0), 4)
            signs *= columns.sum(axis=0)
            deviation += error
            left.remove(index)
            ready += frontier.finish(last - index)
        yield 100_000

    kept = sorted(left)
    head = Blocks([blocks.pairs[k] for k in kept], blocks.matrices[kept], blocks.loners)
    chain = SchmidtChain(head, register)
    yield from chain.evolve(head)
    rotated = np.einsum("apl,pij->alij", rotations, PAULIS)
    operators = rotated[np.arange(width), letters.T]
    batches = np.array_split(operators, width // 8 + 1)
    means = np.concatenate([chain.expectations(batch) for batch in batches])
    violation = np.sum(1 - signs * means) / 2
    return max(0.0, float(1 - violation)), deviation + chain.discarded


def _kron(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return (first[:, None, :, None] * second[None, :, None, :]).reshape(16, 16)


def _split(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, float] | None:
    """Writes a transfer matrix as a rotation of each qubit after a Clifford, with the misfit."""
    rotations = []
    for rows in (_FIRST, _SECOND):
        # A Clifford sends exactly three Paulis to those of this qubit.
        part = matrix[rows]
        sources = np.flatnonzero((part * part).sum(axis=0) > 0.5)
        if len(sources) != 3:
            return None
        turn = part[:, sources]
        turn = 1.5 * turn - 0.5 * turn @ turn.T @ turn  # Keeps rounding from adding up.
        rotation = np.eye(4)
        rotation[1:, 1:] = turn if np.linalg.det(turn) > 0 else -turn
        rotations.append(rotation)
    rest = _kron(*rotations).T @ matrix
    clifford = rest.round()
    error = float(np.linalg.norm(rest - clifford))
    return (rotations[0], rotations[1], clifford, error) if error < _TOLERANCE else None
