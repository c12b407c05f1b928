"""Which construction builds an isometry of each size, and what it costs.

Large blocks are halved by the block-ZXZ form of the Shannon decomposition (Krol and Al-Ars,
arXiv:2403.13692) until they are small enough for a closed form or a fit. Every block is built
only up to a diagonal on its input, which the block before it absorbs.
"""

import dataclasses
from collections.abc import Sequence

import numpy as np

from prepcirq.gates.multiplexer import changed_bit, gray_code_angles
from prepcirq.gates.network import Network
from prepcirq.linalg.factorisations import completed, cosine_sine, split_block_diagonal
from prepcirq.linalg.one_qubit import H, Z, rotation
from prepcirq.runtime.effort import ISOMETRIES
from prepcirq.synthesis.interface import Request
from prepcirq.synthesis.isometries import cascade, fitted, pairs

_MAX_FITTED_UNITARY = 4  # Qubits. Wider ones converge far better in two halves.


@dataclasses.dataclass(frozen=True)
class Synthesis:
    """A way to build isometries. By default, by formula alone and with CZs between any qubits.

    Attributes:
        on_line: Whether CZs may only join consecutive wires.
        max_conditions: The largest system of equations to solve numerically.
        max_leaf_conditions: The same, for the blocks that a unitary is split into.
        pruning_starts: See `fitted.IsometryFitter`.
    """

    on_line: bool = False
    max_conditions: int = 0
    max_leaf_conditions: int = 0
    pruning_starts: int = 0

    @staticmethod
    def along_line(request: Request) -> "Synthesis":
        return Synthesis(True, **ISOMETRIES[request.effort])

    def subspace_czs(self, width: int, count: int) -> int:
        """The CZs that `Writer.subspace` should take for `count` columns on `width` qubits."""
        if width <= 2:
            return count * (width - 1)
        if self.fits(width, count, self.max_conditions):
            return fitted.subspace_czs(width, count)
        return 2 * (self._unitary_czs(width - 1) + self._open_multiplexer_czs(width - 1))

    def isometry_czs(self, width: int, count: int) -> int:
        """The CZs that `Writer.isometry` should take."""
        if width <= 1:
            return 0
        if self.cascades(width, count):
            return cascade.cascade_czs(width, (count - 1).bit_length())
        if 2 * count <= 2**width:
            return self.subspace_czs(width, count) + self.isometry_czs(width - 1, count)
        if self.fits_whole(width):
            return fitted.isometry_czs(width, count)
        return self._unitary_czs(width)

    def fits(self, width: int, count: int, limit: int) -> bool:
        return width > 2 and fitted.subspace_conditions(width, count) <= limit

    def fits_whole(self, width: int) -> bool:
        return self.on_line and 2 < width <= _MAX_FITTED_UNITARY

    def cascades(self, width: int, count: int) -> bool:
        return not self.on_line and 4 * count <= 2**width

    def _unitary_czs(self, width: int) -> int:
        if width <= 2:
            return 2 * (width - 1)
        if self.fits_whole(width):
            return fitted.isometry_czs(width, 2**width)
        half, opened = self._unitary_czs(width - 1), self._open_multiplexer_czs(width - 1)
        closed = opened + (2 * width - 3 if self.on_line else 1)
        if self.fits(width, 2 ** (width - 1), self.max_leaf_conditions):
            return fitted.subspace_czs(width, 2 ** (width - 1)) + 2 * half + closed
        return 4 * half + 2 * opened + closed

    def _open_multiplexer_czs(self, controls: int) -> int:
        return 3 * 2**controls - 2 * controls - 3 if self.on_line else 2**controls - 1


class Writer:
    """Writes isometries into one network, the latest first. Wires go most significant first."""

    def __init__(self, synthesis: Synthesis, rng: np.random.Generator) -> None:
        self.network = Network()
        self._synthesis = synthesis
        self._fitter = fitted.IsometryFitter(self.network, rng, synthesis.pruning_starts)

    def isometry(self, columns: np.ndarray, wires: Sequence[int]) -> np.ndarray:
        """A circuit that takes |j> to column j, once multiplied by the returned phase j."""
        size, count = columns.shape
        if size == 1:
            return columns[0]
        if size == 2:
            self.network.turn(wires[0], completed(columns))
            return np.ones(count)
        if self._synthesis.cascades(len(wires), count):
            return cascade.write_cascade(self.network, columns, wires)
        if 2 * count <= size:
            return self.isometry(self.subspace(columns, wires), wires[1:])
        if self._synthesis.fits_whole(len(wires)):
            return self._fitter.isometry(columns, wires)
        return self._unitary(completed(columns), wires)[:count]

    def subspace(self, columns: np.ndarray, wires: Sequence[int]) -> np.ndarray:
        """A circuit that makes `columns` from |0> on the first wire and the returned columns."""
        size, count = columns.shape
        if np.linalg.norm(columns[size // 2 :]) < 1e-12:
            return columns[: size // 2]
        if size == 2:
            self.network.turn(wires[0], completed(columns))
            return np.ones((1, 1))
        if size == 4:
            source = pairs.write_subspace_with_one_cz(self.network, columns, wires)
            if source is not None:
                return source
        if self._synthesis.fits(len(wires), count, self._synthesis.max_conditions):
            return self._fitter.subspace(columns, wires)

        left, angles, right = cosine_sine(completed(columns))
        first, second = self._last_block(left, angles, wires)
        after, turns, before = split_block_diagonal(first, second)
        phases = self.isometry(after, wires[1:])
        # This multiplexer's first CNOT would act on |+>, and do nothing.
        self._multiplexer(turns, wires, without="first")
        self.network.turn(wires[0], H)
        return phases[:, None] * (before @ right[0][:, :count])

    def _unitary(self, unitary: np.ndarray, wires: Sequence[int]) -> np.ndarray:
        half = len(unitary) // 2
        if half == 2:
            return pairs.write_unitary(self.network, unitary, wires)
        if self._synthesis.fits(len(wires), half, self._synthesis.max_leaf_conditions):
            # Undoing a circuit for the first half of the columns leaves two blocks.
            block = Writer(self._synthesis, self._fitter.rng)
            block.subspace(unitary[:, :half], range(len(wires)))
            gate = block.network.gate("Subspace", len(wires))
            self.network.include(gate, wires)
            rest = gate.applied_to(np.eye(2 * half)).conj().T @ unitary
            after, turns, before = split_block_diagonal(rest[:half, :half], rest[half:, half:])
            phases = self.isometry(after, wires[1:])
            self._multiplexer(turns, wires, without=None)
            return np.tile(self.isometry(phases[:, None] * before, wires[1:]), 2)

        left, angles, right = cosine_sine(unitary)
        first, second = self._last_block(left, angles, wires)
        inner, first_turns, earliest = split_block_diagonal(right[0], -1j * right[1])
        signs = self._parity_signs(len(wires) - 1)
        after, turns, before = split_block_diagonal(first @ inner, second @ inner * signs)
        phases = self.isometry(after, wires[1:])
        self._multiplexer(turns, wires, without=None)
        phases = self.isometry(phases[:, None] * before, wires[1:])
        self.network.turn(wires[0], H)
        self._multiplexer(first_turns, wires, without="last")
        return np.tile(self.isometry(phases[:, None] * earliest, wires[1:]), 2)

    def _last_block(
        self, left: np.ndarray, angles: np.ndarray, wires: Sequence[int]
    ) -> tuple[np.ndarray, np.ndarray]:
        """Writes the end of a cosine-sine form, back to a Hadamard. Returns the blocks before it.

        The multiplexer's first CNOT passes the Hadamard as a CZ, and joins the second block.
        """
        after, turns, before = split_block_diagonal(left[0], 1j * left[1])
        before = self.isometry(after, wires[1:])[:, None] * before
        self._multiplexer(turns, wires, without="first")
        self.network.turn(wires[0], H)
        signs = self._parity_signs(len(wires) - 1)[:, None]
        return before * np.exp(-1j * angles), signs * before * np.exp(1j * angles)

    def _gray_words(self, controls: int) -> np.ndarray:
        """For each value of the controls, the bits that the Gray code's CNOTs read.

        On a line, bit j is the parity of the nearest j + 1 controls, which is cheap to fetch.
        """
        values = np.arange(2**controls)
        if not self._synthesis.on_line:
            return values
        nearest = [np.bitwise_count(values >> controls - 1 - bit) & 1 for bit in range(controls)]
        return (1 << np.arange(controls)) @ np.array(nearest)

    def _parity_signs(self, controls: int) -> np.ndarray:
        """The diagonal that a CZ puts on the second block, in place of a closing CNOT."""
        return 1 - 2 * (self._gray_words(controls) >> controls - 1)

    def _multiplexer(self, angles: np.ndarray, wires: Sequence[int], without: str | None) -> None:
        """Rz(angles[x]) on the first wire when the others hold x, less its first or last CNOT."""
        target, *controls = wires
        by_word = np.empty_like(angles)
        by_word[self._gray_words(len(controls))] = angles
        turns = rotation(Z, gray_code_angles(by_word))
        steps = range(len(turns))

        def flip(bit: int) -> None:
            path = controls[: bit + 1] if self._synthesis.on_line else [controls[-1 - bit]]
            self.network.turn(target, H).parity_cz(path, target).turn(target, H)

        # A diagonal circuit works in both directions. Its closing CNOT stands by the last angle.
        for count, step in enumerate(reversed(steps) if without == "last" else steps):
            if count:
                flip(changed_bit(count))
            self.network.turn(target, turns[step])
        if without is None:
            flip(len(controls) - 1)
