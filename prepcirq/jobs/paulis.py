"""Draws Pauli strings with probability <P>² / 2^n in a target, at any width."""

import functools
import operator

import cirq
import numpy as np

from prepcirq.errors import TooLargeError
from prepcirq.targets import Target

MAX_BOND = 128

_LETTERS = "IXYZ"
_MATRICES = np.array([cirq.unitary(pauli) for pauli in (cirq.I, cirq.X, cirq.Y, cirq.Z)])


def draw_paulis(target: Target, count: int, random: np.random.Generator) -> list[str]:
    if (generators := target.stabilizers()) is not None:
        return [_group_element(generators, random) for _ in range(count)]
    tensors = target.mps()
    if (bond := max(tensor.shape[0] for tensor in tensors)) > MAX_BOND:
        raise TooLargeError(
            f"The target has bond dimension {bond}, and its fidelity can be estimated up to "
            f"{MAX_BOND}. Run it without the estimate."
        )
    return [_drawn_along(tensors, random) for _ in range(count)]


def expectation(target: Target, pauli: str) -> float:
    """<P> in the target, for a string that `draw_paulis` gave."""
    if (generators := target.stabilizers()) is not None:
        return _sign_in_group(generators, pauli)
    environment = np.ones((1, 1), dtype=complex)
    for tensor, letter in zip(target.mps(), pauli, strict=True):
        environment = _extended(environment, tensor)[_LETTERS.index(letter)]
    return float(environment[0, 0].real)


def _drawn_along(tensors: tuple[np.ndarray, ...], random: np.random.Generator) -> str:
    """Letter by letter: in right-canonical form, each marginal is a squared Frobenius norm."""
    environment = np.ones((1, 1), dtype=complex)
    letters = []
    for tensor in tensors:
        options = _extended(environment, tensor)
        weights = (np.abs(options) ** 2).sum(axis=(1, 2))
        choice = random.choice(4, p=weights / weights.sum())
        environment = options[choice] / np.sqrt(weights[choice])
        letters.append(_LETTERS[choice])
    return "".join(letters)


def _extended(environment: np.ndarray, tensor: np.ndarray) -> np.ndarray:
    """The left environment [bra, ket] after one more qubit, for each of the four letters."""
    ket = np.tensordot(environment, tensor, 1)
    both = np.tensordot(tensor.conj(), ket, (0, 0))
    return np.tensordot(_MATRICES, both, ((1, 2), (0, 2)))


def _group_element(
    generators: tuple[cirq.DensePauliString, ...], random: np.random.Generator
) -> str:
    chosen = _product(generators, random.integers(2, size=len(generators)).tolist())
    return "".join(_LETTERS[letter] for letter in chosen.pauli_mask)


def _sign_in_group(generators: tuple[cirq.DensePauliString, ...], pauli: str) -> float:
    """Finds the generators whose product is ±`pauli`, by elimination over GF(2)."""
    # Cirq numbers I, X, Y, Z as 0 to 3, so that a product of letters is the XOR of their numbers.
    rows: list[tuple[int, int]] = []

    def reduced(letters: np.ndarray, used: int) -> tuple[int, int]:
        bits = int.from_bytes(letters.astype(np.uint8).tobytes())
        for row, row_used in rows:
            if bits ^ row < bits:
                bits, used = bits ^ row, used ^ row_used
        return bits, used

    for index, generator in enumerate(generators):
        rows.append(reduced(generator.pauli_mask, 1 << index))
    _, used = reduced(np.array([_LETTERS.index(letter) for letter in pauli]), 0)
    chosen = [used >> index & 1 for index in range(len(generators))]
    return complex(_product(generators, chosen).coefficient).real


def _product(
    generators: tuple[cirq.DensePauliString, ...], chosen: list[int]
) -> cirq.DensePauliString:
    factors = [generator for generator, taken in zip(generators, chosen, strict=True) if taken]
    return functools.reduce(operator.mul, factors, cirq.DensePauliString.eye(len(generators[0])))
