"""Reads overlaps and observables from the tensors of a trajectory, which are not normalised."""

import functools
from collections.abc import Callable, Sequence

import numpy as np

from prepcirq.errors import TooLargeError
from prepcirq.hardware.channels import PAULIS
from prepcirq.simulation.chain_kernels import apply_gate, extend_left, extend_right, joined
from prepcirq.targets import Target

Tensors = Sequence[np.ndarray]
# From tensors to a value, and the work that it took in nominal nanoseconds.
ChainReader = Callable[[Tensors], tuple[float, float]]

_MAX_TARGET_BOND, _MAX_TARGET_TRUNCATION = 256, 0.01
_MAX_ANCILLA_STATES = 64
_UNIT = np.ones((1, 1), complex)


def target_chain(
    target: Target, order: Sequence[int], floor: float
) -> tuple[list[np.ndarray | None], float]:
    """The target's tensor for each site, None for other axes, and the weight dropped from it."""
    outputs = [axis for axis in order if axis < target.num_qubits]
    tensors = [np.array(tensor, complex, order="C") for tensor in target.permuted(outputs).mps()]
    gram, dropped = _UNIT, 0.0
    for site in range(len(tensors) - 1):
        pair, identity = joined(*tensors[site : site + 2]), np.eye(4, dtype=complex)
        *tensors[site : site + 2], gram, lost = apply_gate(
            gram, pair, identity, floor, _MAX_TARGET_BOND
        )
        if (dropped := dropped + lost) > _MAX_TARGET_TRUNCATION:
            raise TooLargeError(f"its target needs a bond above {_MAX_TARGET_BOND}")
    upcoming = iter(tensors)
    return [next(upcoming) if axis < target.num_qubits else None for axis in order], dropped


def overlap(bras: Sequence[np.ndarray | None], kets: Tensors) -> tuple[float, float]:
    """The squared overlap, with the sites that have no bra traced out."""
    edge, work = _UNIT[None], 0.0  # [state of the traced sites, bra, ket]
    for bra, ket in zip(bras, kets, strict=True):
        states, rows, _ = edge.shape
        grown = (edge @ ket.reshape(len(ket), -1)).reshape(states, 2 * rows, -1)
        work += 10_000 + 0.3 * grown.size * (rows + len(ket))
        if bra is not None:
            edge = bra.reshape(2 * rows, -1).conj().T @ grown
            continue
        branches = grown.reshape(states, rows, 2, -1).swapaxes(1, 2).reshape(2 * states, -1)
        weights, vectors = np.linalg.eigh(branches @ branches.conj().T)
        kept = weights >= min(weights[-1], max(1e-8 * weights[-1], 1e-200))
        kept[:-1] &= weights[-1] > 0
        if kept.sum() > _MAX_ANCILLA_STATES:
            raise TooLargeError("its ancillas stay too entangled")
        edge = (vectors[:, kept].conj().T @ branches).reshape(kept.sum(), rows, -1)
        work += 50_000
    return float(np.sum(abs(edge) ** 2)), work


def norm(tensors: Tensors) -> float:
    """The squared norm."""
    return float(functools.reduce(extend_left, tensors, _UNIT)[0, 0].real)


def mean(coefficients: np.ndarray, letters: np.ndarray, tensors: Tensors) -> tuple[float, float]:
    """<ψ|O|ψ>, with each term carried only from its first site to its last."""
    after = [_UNIT]
    for tensor in tensors[:0:-1]:
        after.append(extend_right(after[-1], tensor))
    firsts = (letters > 0).argmax(axis=1)
    lasts = len(tensors) - 1 - (letters[:, ::-1] > 0).argmax(axis=1)
    before, total, work = _UNIT, 0.0, 0.0
    terms, edges = np.zeros(0, int), np.zeros((0, 1, 1), complex)
    for site, tensor in enumerate(tensors):
        left, _, right = tensor.shape
        starting = np.flatnonzero(firsts == site)
        terms = np.concatenate([terms, starting])
        edges = np.concatenate([edges, np.broadcast_to(before, (len(starting), left, left))])
        kets = (edges @ tensor.reshape(left, -1)).reshape(-1, left, 2, right)
        kets = (PAULIS[letters[terms, site], None] @ kets).reshape(-1, 2 * left, right)
        edges = tensor.reshape(-1, right).conj().T @ kets
        done = lasts[terms] == site
        total += coefficients[terms[done]] @ (edges[done] * after.pop().T).sum(axis=(1, 2)).real
        terms, edges, before = terms[~done], edges[~done], extend_left(before, tensor)
        work += 60_000 + kets.size * (10 + 0.6 * left)
    return float(total), work
