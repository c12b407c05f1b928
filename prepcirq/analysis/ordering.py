"""Reordering a target's qubits, and finding an order with low Schmidt ranks."""

from collections.abc import Sequence

import numpy as np

from prepcirq.analysis.correlations import mutual_information
from prepcirq.analysis.terms import Terms
from prepcirq.errors import OptionError, TooLargeError
from prepcirq.linalg.assignment import annealed_layouts
from prepcirq.linalg.paulis import Paulis
from prepcirq.targets import Target
from prepcirq.targets.limits import check_mps_size

# Schmidt coefficients below this are rounding.
_NEGLIGIBLE = 1e-7
# A dense vector wider than this takes seconds to decompose, so orders are compared by correlations.
_MAX_RANKED_VECTOR = 16


def permuted(target: Target, order: Sequence[int]) -> Target:
    """The same state in the same form, with qubit `order[k]` of `target` as its k-th qubit."""
    n, order = target.num_qubits, [int(qubit) for qubit in order]
    if sorted(order) != list(range(n)):
        raise OptionError(f"An order must name each qubit from 0 to {n - 1} once, not {order}.")
    if order == list(range(n)) or target.form == "symmetric":
        return target
    if texts := target.stabilizer_texts():
        reordered = [text[0] + "".join(text[1 + qubit] for qubit in order) for text in texts]
        return Target.from_stabilizers(reordered, name=target.name)
    if target.form == "dense":
        tensor = target.vector().reshape((2,) * n)
        return Target.from_vector(tensor.transpose(order).ravel(), name=target.name)
    if target.form == "sparse":
        terms = Terms.of(target)
        return Terms(terms.bits[order], terms.amplitudes).target(name=target.name)
    return Target.from_mps(_permuted_chain(target.mps(), order), name=target.name)


def _permuted_chain(tensors: Sequence[np.ndarray], order: list[int]) -> list[np.ndarray]:
    """Bubble sort, sweeping there and back so that each cut is made at the canonical centre."""
    if order == sorted(order, reverse=True):
        return [tensor.T for tensor in reversed(tensors)]
    chain = [tensor if tensor.imag.any() else tensor.real for tensor in tensors]
    places = np.argsort(order).tolist()
    cuts = range(len(chain) - 1)
    while places != sorted(places):
        for step, cut in enumerate([*cuts, *reversed(cuts)]):
            pair = np.tensordot(chain[cut], chain[cut + 1], 1)
            if places[cut] > places[cut + 1]:
                places[cut], places[cut + 1] = places[cut + 1], places[cut]
                pair = pair.transpose(0, 2, 1, 3)
            left, values, right = np.linalg.svd(pair.reshape(2 * len(pair), -1), False)
            bond = int(np.count_nonzero(values > 1e-13))
            check_mps_size(bond, sum(tensor.size for tensor in chain))
            left, values, right = left[:, :bond], values[:bond], right[:bond]
            if step < len(cuts):
                right = values[:, None] * right
            else:
                left = left * values
            chain[cut], chain[cut + 1] = left.reshape(-1, 2, bond), right.reshape(bond, 2, -1)
    return chain


def schmidt_ranks(target: Target, order: Sequence[int] | None = None) -> tuple[int, ...]:
    """The rank at each of the n - 1 cuts of a line that holds the qubits in `order`."""
    if order is not None:
        target = permuted(target, order)
    if texts := target.stabilizer_texts():
        entropy = Paulis.from_texts(texts).entropy
        return tuple(1 << entropy(range(cut)) for cut in range(1, target.num_qubits))
    return tuple(len(values) for values in _spectra(target))


def _spectra(target: Target) -> list[np.ndarray]:
    spectra, carried = [], np.ones((1, 1))
    for tensor in target.mps()[:-1]:
        block = np.tensordot(carried, tensor, 1).reshape(-1, tensor.shape[2])
        _, values, right = np.linalg.svd(block, full_matrices=False)
        carried = values[:, None] * right
        spectra.append(values[values > _NEGLIGIBLE])
    return spectra


def line_order(target: Target) -> tuple[int, ...]:
    """An order of the qubits with low Schmidt ranks; among equal ranks, with low entanglement.

    Candidates keep correlated qubits close together. The given order stays unless one beats it.
    """
    n = target.num_qubits
    given = tuple(range(n))
    if n < 3 or target.form == "symmetric":
        return given
    information = mutual_information(target)
    orders = [given, *_correlated_orders(information)]
    if texts := target.stabilizer_texts():
        orders.append(_greedy_order(Paulis.from_texts(texts)))
    orders = list(dict.fromkeys(min(order, order[::-1]) for order in orders))
    spreads = [_spread(information, order) for order in orders]
    if target.form == "mps":  # Reordering a chain is dear, so it takes a clear promise.
        orders = [
            o for o, s in zip(orders, spreads, strict=True) if o == given or s < 0.8 * spreads[0]
        ]
    elif target.form != "stabilizer" and target.num_terms > 1 << _MAX_RANKED_VECTOR:
        return orders[int(np.argmin(np.round(spreads, 6)))]
    return min(orders, key=lambda order: _cost(target, order)) if len(orders) > 1 else given


def _spread(information: np.ndarray, order: Sequence[int]) -> float:
    places = np.argsort(order)
    return float(np.sum(information * np.abs(places[:, None] - places)))


def _correlated_orders(information: np.ndarray) -> list[tuple[int, ...]]:
    places = np.arange(len(information))
    distances = np.abs(places[:, None] - places).astype(float)
    information = information.round(9)
    orders = []
    for weights in (information, information**2):
        _, modes = np.linalg.eigh(np.diag(weights.sum(0)) - weights)
        spectral = np.argsort(modes[:, 1].round(9), kind="stable")
        annealed = annealed_layouts(weights, distances, count=4, sweeps=60, seed=0)[0]
        both = tuple(spectral.tolist()), tuple(annealed.tolist())
        orders.append(min(both, key=lambda order: round(_spread(weights, order), 9)))
    return orders


def _greedy_order(generators: Paulis) -> tuple[int, ...]:
    """Adds the qubit that raises the rank least: pairs reveal little of a stabilizer state."""
    columns = {q: [generators.x[q], generators.z[q]] for q in range(generators.width)}

    def growth(qubit: int) -> tuple[int, int]:
        x, z = columns[qubit]
        return len({x, z} - {0}), (x | z).bit_count()

    order = []
    while columns:
        order.append(min(columns, key=growth))
        for part in (0, 1):
            vector = columns[order[-1]][part]
            pivot = vector & -vector
            for pair in columns.values():
                pair[:] = [other ^ vector if other & pivot else other for other in pair]
        del columns[order[-1]]
    return tuple(order)


def _cost(target: Target, order: Sequence[int]) -> tuple[float, float]:
    """What a chain of isometries would cost, then the total entanglement."""
    if target.form == "stabilizer":
        return sum(rank**2 for rank in schmidt_ranks(target, order)), 0
    try:
        spectra = _spectra(permuted(target, order))
    except TooLargeError:
        return np.inf, 0
    entanglement = sum(float(np.log(values.sum())) for values in spectra)
    return sum(len(values) ** 2 for values in spectra), round(entanglement, 6)
