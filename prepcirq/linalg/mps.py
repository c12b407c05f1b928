"""Matrix product states of qubits: one tensor of shape (left bond, 2, right bond) for each.

Results keep the type of their input, so real tensors stay real. `real_if_possible` makes real
ones of complex tensors that have no imaginary part.
"""

from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from prepcirq.errors import TooLargeError

Tensors = Sequence[np.ndarray]

# Schmidt values below this are rounding.
ROUNDING = 1e-13
_SWAP = np.eye(4)[[0, 2, 1, 3]]


def real_if_possible(array: np.ndarray) -> np.ndarray:
    return array if array.imag.any() else array.real


def svd(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The thin singular value decomposition, by the slower algorithm if the quick one fails."""
    try:
        return np.linalg.svd(matrix, full_matrices=False)
    except np.linalg.LinAlgError:
        import scipy.linalg

        return scipy.linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")


def as_matrix(tensor: np.ndarray) -> np.ndarray:
    """With a column for each value of the right bond."""
    return tensor.reshape(-1, tensor.shape[-1])


def absorbed(matrix: np.ndarray, tensor: np.ndarray) -> np.ndarray:
    """The tensor, with the matrix multiplied into its left bond."""
    return (matrix @ tensor.reshape(len(tensor), -1)).reshape(len(matrix), *tensor.shape[1:])


def mirrored(tensors: Tensors) -> list[np.ndarray]:
    """The same qubits in reverse, which turns left-canonical into right-canonical and back."""
    return [tensor.T for tensor in reversed(tensors)]


def overlap(bra: Tensors, ket: Tensors) -> complex:
    environment = np.ones((1, 1))
    for upper, lower in zip(bra, ket, strict=True):
        environment = as_matrix(upper).conj().T @ as_matrix(absorbed(environment, lower))
    return complex(environment.item())


def left_canonical(tensors: Tensors) -> list[np.ndarray]:
    """The same state from any gauge, normalised, with its global phase."""
    isometries, carried = [], np.ones((1, 1))
    for tensor in tensors:
        block = absorbed(carried, tensor)
        if not np.any(np.abs(block) > 1e-14 * absorbed(np.abs(carried), np.abs(tensor))):
            raise ZeroDivisionError("The tensors contract to zero.")
        isometry, carried = np.linalg.qr(as_matrix(block) / np.abs(block).max())
        isometries.append(isometry.reshape(len(block), 2, -1))
    isometries[-1] = isometries[-1] * (carried.item() / abs(carried.item()))
    return isometries


def right_canonical(tensors: Tensors) -> list[np.ndarray]:
    """The same state from any gauge, normalised, with its global phase and minimal bonds."""
    result, carried = [], np.ones((1, 1))
    for isometry in reversed(left_canonical(tensors)):
        carried, tensor = split_off_last_qubit(isometry @ carried)
        result.append(tensor)
    return result[::-1]


def split_off_last_qubit(block: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Factors a normalised (rows, 2, right) block into (rows, bond) and an isometric tensor."""
    if len(block) == 1:  # Nothing is left to pass on, so this tensor keeps the global phase.
        return np.ones((1, 1)), block / np.linalg.norm(block)
    left, values, right = svd(real_if_possible(block.reshape(len(block), -1)))
    bond = int(np.count_nonzero(values > ROUNDING))
    return left[:, :bond] * values[:bond], right[:bond].reshape(bond, 2, -1)


def truncated(
    tensors: Tensors, bonds: Sequence[int] = (), *, negligible: float = ROUNDING
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Cuts a right-canonical state to these bonds, and drops the negligible Schmidt values.

    Returns normalised left-canonical tensors, up to global phase, and the values kept at each cut.
    """
    result, spectra, carried = [], [], np.ones((1, 1))
    for cut, tensor in enumerate(tensors):
        left, values, right = svd(as_matrix(absorbed(carried, tensor)))
        values = values / np.linalg.norm(values)
        kept = values[values > negligible][: bonds[cut] if cut < len(bonds) else None]
        result.append(left[:, : len(kept)].reshape(len(carried), 2, -1))
        spectra.append(kept)
        carried = kept[:, None] * right[: len(kept)]
    return result, spectra[:-1]


def schmidt_values(tensors: Tensors, *, negligible: float = ROUNDING) -> list[np.ndarray]:
    """Of a right-canonical state, at each of its n - 1 cuts, largest first."""
    return truncated(tensors, negligible=negligible)[1]


def from_vector(
    vector: np.ndarray, max_bond: int, *, negligible: float = 1e-7
) -> tuple[list[np.ndarray], float]:
    """Right-canonical tensors near a unit vector, up to global phase, and their fidelity."""
    tensors, rest = [], vector.reshape(-1, 1)
    while len(rest) > 1:
        block = rest.reshape(len(rest) // 2, -1)
        # The Gram matrix is small, where a singular value decomposition would take seconds.
        weights, bases = np.linalg.eigh(block.conj().T @ block)
        bond = min(max_bond, len(block), int(np.sum(weights > negligible**2 * weights[-1])))
        basis = bases[:, ::-1][:, :bond]
        tensors.append(basis.conj().T.reshape(bond, 2, -1))
        rest = block @ basis
    return tensors[::-1], abs(rest.item()) ** 2


def to_vector(tensors: Tensors) -> np.ndarray:
    # Meeting in the middle keeps both halves far smaller than the vector.
    left = right = np.ones((1, 1))
    for tensor in tensors[: len(tensors) // 2]:
        left = as_matrix(absorbed(left, tensor))
    for tensor in reversed(tensors[len(tensors) // 2 :]):
        right = (tensor @ right).reshape(len(tensor), -1)
    return (left @ right).reshape(-1)


class EvolvingMps:
    """A state that gates act on, in mixed canonical form. Qubits have any hashable labels.

    It starts as right-canonical `tensors` on the qubits 0, 1, ...; any other qubit joins in |0>
    when it is first used. Qubits move along the line to meet, and stay where they were last needed.
    Schmidt values up to `negligible` are dropped, and `discarded` is the sum of their squares.
    A bond past `max_bond` raises TooLargeError. So do decompositions that take more than
    `max_work` in all, each counted as rows × columns × the lesser of the two.
    """

    def __init__(
        self,
        tensors: Tensors = (),
        *,
        max_bond: int,
        max_work: float = np.inf,
        negligible: float = ROUNDING,
    ) -> None:
        self._tensors = [real_if_possible(tensor) for tensor in tensors]
        self._qubits: list[Hashable] = list(range(len(tensors)))
        self._centre, self._max_bond, self._negligible = 0, max_bond, negligible
        self.discarded, self._work_left = 0.0, max_work

    def apply(self, matrix: np.ndarray, qubits: Sequence[Hashable]) -> None:
        """Applies a unitary, whose most significant bit is the first of the qubits."""
        at, count = self._gather(qubits), len(qubits)
        axes = [list(qubits).index(qubit) for qubit in self._qubits[at : at + count]]
        gate = matrix.reshape((2,) * 2 * count).transpose(*axes, *(count + a for a in axes))
        self._update(at, real_if_possible(gate.reshape(matrix.shape)))

    def support(self, qubits: Sequence[Hashable]) -> np.ndarray:
        """Columns that span the states of these qubits, each scaled by its Schmidt value."""
        at = self._gather(qubits)
        axes = [1 + self._qubits.index(qubit) - at for qubit in qubits]
        block = self._block(at, len(qubits)).transpose(*axes, 0, -1)
        basis, values, _ = svd(block.reshape(2 ** len(qubits), -1))
        return (basis * values)[:, values > self._negligible]

    def tensors(self, order: Iterable[Hashable]) -> list[np.ndarray]:
        """Right-canonical tensors of all the qubits, in this order."""
        order = list(order)
        for place, qubit in enumerate(order):
            if qubit not in self._qubits:
                self._insert(qubit, min(place, len(self._qubits)))
        rank = {qubit: place for place, qubit in enumerate(order)}
        if self._qubits[::-1] == order:
            self._qubits, self._tensors = order[:], mirrored(self._tensors)
            self._centre = len(order) - 1 - self._centre
        cuts = range(len(order) - 1)
        while self._qubits != order:  # A bubble sort, there and back like the centre.
            for step, at in enumerate([*cuts, *reversed(cuts)]):
                if rank[self._qubits[at]] > rank[self._qubits[at + 1]]:
                    self._swap(at, rightwards=step < len(cuts))
        self._move_centre(0)
        return list(self._tensors)

    def _gather(self, qubits: Sequence[Hashable]) -> int:
        """Makes the qubits neighbours, and returns where they start."""
        places = sorted(self._qubits.index(q) for q in qubits if q in self._qubits)
        middle = len(places) // 2
        first = places[middle] - middle if places else len(self._qubits)
        for rank in (*range(middle - 1, -1, -1), *range(middle + 1, len(places))):
            goal, place = first + rank, places[rank]
            for at in range(place, goal) if place < goal else range(place - 1, goal - 1, -1):
                self._swap(at, rightwards=place < goal)
        for qubit in qubits:
            if qubit not in self._qubits:
                self._insert(qubit, first)
        return first

    def _insert(self, qubit: Hashable, at: int) -> None:
        bond = self._tensors[at - 1].shape[2] if at else 1
        self._centre += bool(self._qubits) and self._centre >= at
        self._qubits.insert(at, qubit)
        self._tensors.insert(at, np.stack([np.eye(bond), np.zeros((bond, bond))], 1))

    def _swap(self, at: int, *, rightwards: bool) -> None:
        self._update(at, _SWAP, rightwards=rightwards)
        self._qubits[at : at + 2] = self._qubits[at + 1], self._qubits[at]

    def _move_centre(self, goal: int) -> None:
        tensors = self._tensors
        for at in range(self._centre, goal):
            isometry, rest = np.linalg.qr(as_matrix(tensors[at]))
            tensors[at] = isometry.reshape(len(tensors[at]), 2, -1)
            tensors[at + 1] = absorbed(rest, tensors[at + 1])
        for at in range(self._centre, goal, -1):
            isometry, rest = np.linalg.qr(tensors[at].reshape(len(tensors[at]), -1).T)
            tensors[at] = isometry.T.reshape(len(rest), 2, -1)
            tensors[at - 1] = tensors[at - 1] @ rest.T
        self._centre = goal

    def _block(self, at: int, count: int) -> np.ndarray:
        """Neighbouring tensors contracted, with the centre among them."""
        self._move_centre(min(max(self._centre, at), at + count - 1))
        block = self._tensors[at]
        for tensor in self._tensors[at + 1 : at + count]:
            block = np.tensordot(block, tensor, 1)
        return block

    def _update(self, at: int, matrix: np.ndarray, *, rightwards: bool = True) -> None:
        count = len(matrix).bit_length() - 1
        if count == 1:
            self._tensors[at] = matrix @ self._tensors[at]
            return
        block = self._block(at, count)
        rest = matrix @ block.reshape(len(block), len(matrix), -1)
        rest, parts = rest.reshape(block.shape), []
        rest = rest if rightwards else rest.T
        for _ in range(count - 1):
            self._work_left -= rest.size * min(2 * len(rest), rest.size // (2 * len(rest)))
            left, values, right = svd(rest.reshape(2 * len(rest), -1))
            bond = int(np.count_nonzero(values > self._negligible))
            if bond > self._max_bond:
                raise TooLargeError(f"This state needs a bond dimension above {self._max_bond:,}.")
            if self._work_left < 0:
                raise TooLargeError("This state takes too much work to follow.")
            self.discarded += float(values[bond:] @ values[bond:])
            parts.append(left[:, :bond].reshape(-1, 2, bond))
            rest = (values[:bond, None] * right[:bond]).reshape(bond, *rest.shape[2:])
        self._tensors[at : at + count] = [*parts, rest] if rightwards else mirrored([*parts, rest])
        self._centre = at + (count - 1) * rightwards
