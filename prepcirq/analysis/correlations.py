"""The quantum mutual information between every two qubits."""

import itertools
from collections.abc import Sequence

import numpy as np
from scipy.special import entr

from prepcirq.analysis.terms import AmplitudeTable, Terms, qubit_codes
from prepcirq.linalg.mps import real_if_possible
from prepcirq.linalg.paulis import Paulis
from prepcirq.linalg.slater import correlations
from prepcirq.targets import Target


def mutual_information(target: Target) -> np.ndarray:
    """S(i) + S(j) - S(ij) in bits, as a symmetric matrix with zeros on the diagonal."""
    n = target.num_qubits
    information = np.zeros((n, n))
    if n == 1:
        return information
    upper = np.triu_indices(n, 1)
    if texts := target.stabilizer_texts():
        entropy = Paulis.from_texts(texts).entropy
        alone = [entropy([qubit]) for qubit in range(n)]
        pairs = itertools.combinations(range(n), 2)
        information[upper] = [alone[i] + alone[j] - entropy([i, j]) for i, j in pairs]
    elif target.holds_dicke_coefficients:
        information[upper] = _information(_symmetric_pair(target))
    elif (rows := target.orbitals()) is not None:
        information[upper] = _information(_determinant_pairs(rows)[upper])
    elif target.holds_tensors:
        information[upper] = _information(_chain_pairs(target.mps())[upper])
    elif target.holds_vector or (n <= 24 and 1 << n <= max(1024, 16 * target.num_terms)):
        information[upper] = _information(_vector_pairs(target.vector(), n)[upper])
    else:
        information[upper] = _information(_term_pairs(Terms.of(target))[upper])
    return information + information.T


def _information(pairs: np.ndarray) -> np.ndarray:
    """From two-qubit density matrices, with axes (..., ket i, ket j, bra i, bra j)."""

    def entropy(states: np.ndarray) -> np.ndarray:
        return entr(np.linalg.eigvalsh(states).clip(0)).sum(-1) / np.log(2)

    first, second = np.einsum("...abcb->...ac", pairs), np.einsum("...abad->...bd", pairs)
    return (entropy(first) + entropy(second) - entropy(pairs.reshape(-1, 4, 4))).clip(0)


def _symmetric_pair(target: Target) -> np.ndarray:
    coefficients, n = np.asarray(target.symmetric_coefficients()), target.num_qubits
    k = np.arange(n - 1)  # The weight on the other qubits.
    ways = [(n - k) * (n - k - 1), (k + 1) * (n - k - 1), (k + 2) * (k + 1)]
    rows = np.array([coefficients[k + w] * np.sqrt(ways[w] / (n * (n - 1))) for w in (0, 1, 1, 2)])
    return (rows @ rows.conj().T).reshape(1, 2, 2, 2, 2)


def _determinant_pairs(rows: np.ndarray) -> np.ndarray:
    """By Wick's theorem, and up to one-qubit phases. A Jordan-Wigner string makes a determinant."""
    matrix, n = correlations(real_if_possible(rows)), rows.shape[1]
    first, second = matrix.diagonal().real[:, None], matrix.diagonal().real
    both = first * second - np.abs(matrix) ** 2
    pairs = np.zeros((n, n, 4, 4))
    for k, chance in enumerate([1 - first - second + both, second - both, first - both, both]):
        pairs[..., k, k] = chance
    signs = 2 * matrix - np.eye(n)
    for i, j in itertools.combinations(range(n), 2):
        pairs[i, j, 1, 2] = pairs[i, j, 2, 1] = abs(np.linalg.det(signs[i:j, i + 1 : j + 1])) / 2
    return pairs.reshape(n, n, 2, 2, 2, 2)


def _vector_pairs(vector: np.ndarray, n: int) -> np.ndarray:
    """Passes over the vector once per pair of three-qubit blocks, not once per pair of qubits."""
    tensor = real_if_possible(vector).reshape((2,) * n)
    blocks = [list(range(start, min(start + 3, n))) for start in range(0, n, 3)]
    pairs, done = np.zeros((n, n, 2, 2, 2, 2), complex), set()
    for first, second in itertools.combinations(blocks + [[]] * (n <= 3), 2):
        kept, size = first + second, len(first + second)
        matrix = np.moveaxis(tensor, kept, range(size)).reshape(1 << size, -1)
        state = (matrix @ matrix.conj().T).reshape((2,) * (2 * size))
        for a, b in itertools.combinations(range(size), 2):
            if (pair := (kept[a], kept[b])) not in done:
                done.add(pair)
                bras = [axis + size * (axis in (a, b)) for axis in range(size)]
                pairs[pair] = np.einsum(state, [*range(size), *bras], [a, b, a + size, b + size])
    return pairs


def _term_pairs(terms: Terms) -> np.ndarray:
    n, keys, amplitudes = len(terms.bits), terms.keys(), terms.amplitudes
    table, codes = AmplitudeTable(keys, amplitudes, n), qubit_codes(n)
    pairs = np.zeros((n, n, 2, 2, 2, 2), complex)
    flipped = table[keys ^ codes[:, None]]
    for i in range(n - 1):
        later = slice(i + 1, n)
        both_flipped = table[keys ^ codes[i] ^ codes[later, None]]
        partners = {(0, 0): amplitudes, (1, 0): flipped[i], (0, 1): flipped[later]}
        for (flip_i, flip_j), partner in (partners | {(1, 1): both_flipped}).items():
            if not partner.any():
                continue
            products = amplitudes * partner.conj()
            for a, b in itertools.product((0, 1), repeat=2):
                matching = (terms.bits[i] == a) & (terms.bits[later] == b)
                pairs[i, later, a, b, a ^ flip_i, b ^ flip_j] = (products * matching).sum(-1)
    return pairs


def _chain_pairs(tensors: Sequence[np.ndarray]) -> np.ndarray:
    pairs = np.zeros((len(tensors), len(tensors), 2, 2, 2, 2), complex)
    # The first matrix is the plain environment; then four for each earlier qubit, left open.
    carried = np.ones((1, 1, 1), complex)
    for j, tensor in enumerate(tensors):
        kets = np.tensordot(carried, tensor, (1, 0))  # (matrix, bra bond, ket bit, ket bond)
        closed = np.tensordot(kets[1:], tensor.conj(), ((1, 3), (0, 2)))
        pairs[:j, j] = closed.reshape(j, 2, 2, 2, 2).transpose(0, 1, 3, 2, 4)
        opened = np.tensordot(kets[0], tensor.conj(), (0, 0)).transpose(0, 2, 1, 3)
        passed = np.tensordot(kets, tensor.conj(), ((1, 2), (0, 1)))
        carried = np.concatenate([passed, opened.reshape(4, *passed.shape[1:])])
    return pairs
