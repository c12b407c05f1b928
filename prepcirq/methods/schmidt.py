"""The Schmidt split: load the coefficients, copy them across, and give each half its basis.

Sources: Plesch and Brukner, arXiv:1003.5760; for low rank, Araujo et al., arXiv:2111.03132.

Without a device everything is in closed form. Unitaries use the block-ZXZ decomposition (Krol and
Al-Ars, arXiv:2403.13692), each block up to a diagonal that the coefficients absorb. Isometries with
few columns use multiplexed one-qubit gates (Bergholm et al., quant-ph/0410066). With a device the
halves are the rails of a ladder of couplers, along which blocks are fitted as in `mps`.
"""

import dataclasses
import functools
from collections.abc import Iterator, Sequence

import cirq
import numpy as np

from prepcirq.analysis import line_order
from prepcirq.linalg.mps import svd
from prepcirq.runtime import progress
from prepcirq.runtime.effort import REORDERS_QUBITS
from prepcirq.runtime.threads import serial_blas
from prepcirq.synthesis.interface import Method, Preparation, Request, Size
from prepcirq.synthesis.isometries import Synthesis, Writer
from prepcirq.synthesis.tolerance import ROUNDING, WORTHWHILE_CZS, spendable, tails
from prepcirq.targets import Target

_MAX_QUBITS = 16


@dataclasses.dataclass(frozen=True, order=True)
class _Split:
    czs: int
    imbalance: int
    cut: int
    rank: int


class Schmidt(Method):
    """Any state of up to 16 qubits.

    Without a device it is pure formula: 3, 7, 17 and 866 CZs for a generic state of 3, 4, 5 and
    10 qubits. With one, the halves are the two rails of a ladder of couplers, and their
    isometries are built along the rails, so nothing needs routing.
    """

    name = "schmidt"
    takes_cores = True

    def obstacle(self, target: Target, request: Request) -> str | None:
        if target.num_qubits > _MAX_QUBITS:
            return f"takes at most {_MAX_QUBITS} qubits; mps takes wider states of low rank"
        return None

    def size(self, target: Target, request: Request) -> Size:
        if target.num_qubits == 1:
            return Size(1, 0)
        czs = _plan(target, request)[1].czs
        return Size(target.num_qubits, czs, at_least=czs * 3 // 5)  # Structure may spare the rest.

    def build(self, target: Target, request: Request) -> Iterator[Preparation]:
        qubits = tuple(cirq.LineQubit.range(target.num_qubits))
        builder = _Builder(_synthesis(request), np.random.default_rng(request.seed % 2**64))
        if len(qubits) == 1:
            yield Preparation(cirq.FrozenCircuit(builder.state(target.vector(), qubits)), qubits)
            return
        order, cheapest = _plan(target, request)
        vector = target.permuted(order).vector()
        splits = [cheapest]
        if not request.exact:
            splits += _finer_splits(vector, cheapest, builder.synthesis)
        for split in splits:
            if split is not cheapest and not request.could_win(split.czs * 3 // 5):
                return
            progress.status(f"schmidt: rank {split.rank}")
            with serial_blas():
                operations = builder.split(vector, [qubits[position] for position in order], split)
            yield Preparation(cirq.FrozenCircuit(operations), qubits)


def _synthesis(request: Request) -> Synthesis:
    return Synthesis() if request.device is None else Synthesis.along_line(request)


@functools.lru_cache(maxsize=8)
def _plan(target: Target, request: Request) -> tuple[tuple[int, ...], _Split]:
    """The order of the qubits, and the cheapest split of that order."""
    orders = [tuple(range(target.num_qubits))]
    with serial_blas():
        if REORDERS_QUBITS[request.effort] and target.num_qubits > 3:
            orders.append(line_order(target))
        vectors = [target.permuted(order).vector() for order in orders]
        splits = [_cheapest(vector, spendable(request), _synthesis(request)) for vector in vectors]
    return min(zip(orders, splits, strict=True), key=lambda pair: pair[1])


def _cheapest(vector: np.ndarray, allowance: float, synthesis: Synthesis) -> _Split:
    width = len(vector).bit_length() - 1
    splits = []
    for cut in range(1, width):
        rank = _rank(vector, cut, allowance)
        splits.append(_Split(_czs(width, cut, rank, synthesis), abs(width - 2 * cut), cut, rank))
    return min(splits)


def _finer_splits(vector: np.ndarray, cheapest: _Split, synthesis: Synthesis) -> list[_Split]:
    """Higher ranks at the same cut, while noise could leave something of their gain."""
    width, cut = len(vector).bit_length() - 1, cheapest.cut
    full = _rank(vector, cut, ROUNDING)
    ranks = sorted({min(2**bits, full) for bits in range(width)})
    splits = [
        dataclasses.replace(cheapest, czs=_czs(width, cut, rank, synthesis), rank=rank)
        for rank in ranks
        if rank > cheapest.rank
    ]
    return [split for split in splits if split.czs <= WORTHWHILE_CZS]


def _rank(vector: np.ndarray, cut: int, allowance: float) -> int:
    weights = np.linalg.svd(vector.reshape(2**cut, -1), compute_uv=False) ** 2
    return max(1, int(np.count_nonzero(tails(weights) > allowance)))


@functools.cache
def _czs(width: int, cut: int, rank: int, synthesis: Synthesis) -> int:
    def generic(qubits: int) -> int:
        return _czs(qubits, qubits // 2, 2 ** (qubits // 2), synthesis) if qubits > 1 else 0

    if rank == 1:
        return generic(cut) + generic(width - cut)
    shared = (rank - 1).bit_length()
    coefficients = synthesis.isometry_czs(shared, 1) if synthesis.on_line else generic(shared)
    halves = synthesis.isometry_czs(cut, rank) + synthesis.isometry_czs(width - cut, rank)
    return coefficients + shared + halves


@dataclasses.dataclass(frozen=True)
class _Builder:
    synthesis: Synthesis
    rng: np.random.Generator

    def state(self, vector: np.ndarray, qubits: Sequence[cirq.Qid]) -> list[cirq.Operation]:
        if len(qubits) == 1:
            return [self._isometry("State", vector[:, None], qubits)[0]]
        return self.split(vector, qubits, _cheapest(vector, ROUNDING, self.synthesis))

    def split(
        self, vector: np.ndarray, qubits: Sequence[cirq.Qid], split: _Split
    ) -> list[cirq.Operation]:
        first, second, rank = qubits[: split.cut], qubits[split.cut :], split.rank
        left, values, right = svd(vector.reshape(2**split.cut, -1))
        if rank == 1:
            return self.state(left[:, 0], first) + self.state(right[0], second)
        first_basis, first_phases = self._isometry("Basis", left[:, :rank], first)
        second_basis, second_phases = self._isometry("Basis", right[:rank].T, second)

        shared = (rank - 1).bit_length()
        coefficients = np.zeros(2**shared, dtype=complex)
        coefficients[:rank] = values[:rank] * first_phases * second_phases
        coefficients /= np.linalg.norm(coefficients)
        if self.synthesis.on_line or shared == 1:
            loading = [self._isometry("Weights", coefficients[:, None], first[-shared:])[0]]
        else:
            loading = self.state(coefficients, first[-shared:])
        rungs = map(cirq.CNOT, first[-shared:], second[-shared:])
        return [*loading, *rungs, first_basis, second_basis]

    def _isometry(
        self, label: str, columns: np.ndarray, qubits: Sequence[cirq.Qid]
    ) -> tuple[cirq.Operation, np.ndarray]:
        writer = Writer(self.synthesis, self.rng)
        phases = writer.isometry(columns, range(len(qubits)))
        return writer.network.gate(label, len(qubits)).on(*qubits), phases


METHODS = (Schmidt(),)
