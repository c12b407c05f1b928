"""The scores of `fidelity` for a weakly entangled target of any width, as a chain of matrices.

In one basis, the score is a sum over sets S of qubits: the target's <σ_S>, times the fill of the
other qubits, times the parity of the outcome on S. Those coefficients form a matrix product, which
is compressed from the left. Each step is an orthogonal projection, so the target still scores 1
on average however much is dropped.
"""

import contextlib
import functools
from collections.abc import Sequence

import numpy as np

from prepcirq.errors import TooLargeError
from prepcirq.linalg import mps
from prepcirq.linalg.paulis import LETTERS, MATRICES
from prepcirq.targets import Target

_TARGET_BOND, _SCORE_BOND = 32, 16
_NEGLIGIBLE_SCHMIDT_VALUE, _MAX_INFIDELITY = 1e-3, 1e-3


@functools.lru_cache(maxsize=2)
def short_chain(target: Target) -> Target | None:
    """The target with small bonds, if that changes it by far less than an error bar."""
    with contextlib.suppress(TooLargeError):
        bonds = [_TARGET_BOND] * target.num_qubits
        cut, _ = mps.truncated(target.mps(), bonds, negligible=_NEGLIGIBLE_SCHMIDT_VALUE)
        if 1 - abs(mps.overlap(cut, target.mps())) ** 2 < _MAX_INFIDELITY:
            return Target.from_mps(cut)
    return None


def score_chain(
    tensors: Sequence[np.ndarray], basis: str, fills: Sequence[float]
) -> list[np.ndarray]:
    """For each qubit [left bond, whether it is in S, right bond]."""
    chain, environments = [], np.ones((1, 1, 1), dtype=complex)
    for tensor, letter, fill in zip(tensors, basis, fills, strict=True):
        operators = np.sqrt(fill) * MATRICES[0], MATRICES[LETTERS.index(letter)]
        left, _, right = tensor.shape
        kets = (environments @ tensor.reshape(left, -1)).reshape(-1, 1, 2 * left, right)
        bras = np.array([(o @ tensor).reshape(-1, right).conj().T for o in operators])
        rows = (bras @ kets).reshape(2 * len(environments), -1).view(float)
        weights, vectors = np.linalg.eigh(rows @ rows.T)
        kept = vectors[:, weights > 1e-10 * weights[-1]][:, -_SCORE_BOND:]
        chain.append(kept.reshape(len(environments), 2, -1) * [[np.sqrt(fill)], [1]])
        environments = (kept.T @ rows).view(complex).reshape(-1, right, right)
    chain[-1] = chain[-1] / environments.real.item()
    return chain


def chain_scores(chain: Sequence[np.ndarray], signs: np.ndarray) -> np.ndarray:
    """The score of each shot, from what its readings say of each Z, as [qubit, ...]."""
    values = np.ones((1, signs[0].size), dtype=np.float32)
    for matrices, sign in zip(chain, signs.reshape(len(chain), -1).astype(np.float32), strict=True):
        outside, inside = matrices.transpose(1, 2, 0).astype(np.float32, order="C")
        values = outside @ values + (inside @ values) * sign
    return values.reshape(signs.shape[1:])
