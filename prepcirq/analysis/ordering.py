"""Reordering a target's qubits, and finding an order with low Schmidt ranks."""

from collections.abc import Sequence

import numpy as np

from prepcirq.analysis.correlations import mutual_information
from prepcirq.errors import TooLargeError
from prepcirq.linalg.assignment import annealed_layouts
from prepcirq.linalg.mps import schmidt_values
from prepcirq.linalg.paulis import Paulis
from prepcirq.linalg.slater import schmidt_basis
from prepcirq.targets import Target
from prepcirq.targets.limits import MAX_BOND

# Schmidt coefficients below this are rounding.
_NEGLIGIBLE = 1e-7
# A dense vector wider than this takes seconds to decompose, so orders are compared by correlations.
_MAX_RANKED_VECTOR = 16
_MAX_RANKED_TERMS = 1024


permuted = Target.permuted


def schmidt_ranks(target: Target, order: Sequence[int] | None = None) -> tuple[int, ...]:
    """The rank at each of the n - 1 cuts of a line that holds the qubits in `order`."""
    if order is not None:
        target = permuted(target, order)
    if texts := target.stabilizer_texts():
        entropy = Paulis.from_texts(texts).entropy
        return tuple(1 << entropy(range(cut)) for cut in range(1, target.num_qubits))
    if (rows := target.orbitals()) is not None:
        return tuple(_determinant_rank(rows, cut) for cut in range(1, target.num_qubits))
    return tuple(len(values) for values in _spectra(target))


def _determinant_rank(rows: np.ndarray, cut: int) -> int:
    """A rank too large to count is given as that of exact arithmetic."""
    count, orbitals = schmidt_basis(rows, cut, _NEGLIGIBLE, MAX_BOND).occupied.shape
    return count if count <= MAX_BOND else 1 << orbitals


def evident_rank(target: Target) -> int:
    """A Schmidt rank that some cut of the line reaches, where that is far quicker than tensors."""
    if target.stabilizer_texts() or target.orbitals() is not None:
        return max(schmidt_ranks(target), default=1)
    if target.holds_vector or not target.holds_terms or target.num_terms > _MAX_RANKED_TERMS:
        return 1
    (indices, amplitudes), half = target.term_arrays(), target.num_qubits // 2
    rows = np.unique(indices >> half, return_inverse=True)[1]
    columns = np.unique(indices & (1 << half) - 1, return_inverse=True)[1]
    matrix = np.zeros((rows.max() + 1, columns.max() + 1), complex)
    matrix[rows, columns] = amplitudes
    return int(np.linalg.matrix_rank(matrix, tol=1e-4))


def _spectra(target: Target) -> list[np.ndarray]:
    return schmidt_values(target.mps(), negligible=_NEGLIGIBLE)


def line_order(target: Target) -> tuple[int, ...]:
    """An order of the qubits with low Schmidt ranks; among equal ranks, with low entanglement.

    Candidates keep correlated qubits close together. The given order stays unless one beats it.
    """
    n = target.num_qubits
    given = tuple(range(n))
    if n < 3 or target.holds_dicke_coefficients:
        return given
    if target.orbitals() is not None and not target.can_list(1 << _MAX_RANKED_VECTOR):
        return given  # Any other order of the qubits would have to expand the determinant.
    information = mutual_information(target)
    orders = [given, *_correlated_orders(information)]
    if texts := target.stabilizer_texts():
        orders.append(_greedy_order(Paulis.from_texts(texts)))
    orders = list(dict.fromkeys(min(order, order[::-1]) for order in orders))
    spreads = [_spread(information, order) for order in orders]
    if target.holds_tensors:  # Reordering a chain is dear, so it takes a clear promise.
        orders = [
            o for o, s in zip(orders, spreads, strict=True) if o == given or s < 0.8 * spreads[0]
        ]
    elif target.holds_terms and target.num_terms > 1 << _MAX_RANKED_VECTOR:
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
    if target.stabilizer_texts():
        return sum(rank**2 for rank in schmidt_ranks(target, order)), 0
    try:
        spectra = _spectra(permuted(target, order))
    except TooLargeError:
        return np.inf, 0
    entanglement = sum(float(np.log(values.sum())) for values in spectra)
    return sum(len(values) ** 2 for values in spectra), round(entanglement, 6)
