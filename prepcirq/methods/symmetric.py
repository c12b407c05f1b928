"""Permutation-symmetric states from their n + 1 coefficients, on a line or a ladder of couplers.

Sources: Bärtschi and Eidenbenz, arXiv:1904.07358; for the ladder, Aktar et al., arXiv:2112.12435.
"""

import dataclasses
import functools
import math
from collections.abc import Callable, Iterator, Sequence

import cirq
import numpy as np

from prepcirq.gates.dicke import DickeUnitaryGate
from prepcirq.gates.network import Network
from prepcirq.methods.mps.method import MatrixProduct, line_of
from prepcirq.runtime.effort import SYMMETRIC_NEAR
from prepcirq.synthesis.interface import EXACT_INFIDELITY, Method, Preparation, Request, Size
from prepcirq.synthesis.tolerance import WORTHWHILE_CZS, spendable
from prepcirq.targets import Target


@dataclasses.dataclass(frozen=True)
class _Construction:
    czs: int
    build: Callable[[], Iterator[Preparation]]


class Symmetric(Method):
    """W, Dicke and every other state that no exchange of qubits changes, at any width.

    It takes the cheapest of three constructions. A Dicke unitary on a line costs about
    (5k - 3)(n - k) CZs for weight k. For one weight, a ladder halves the depth with a Dicke
    unitary on each rail. The matrix product form has a bond of at most k + 1, which gives W in
    2n - 3 CZs, and weights 2 and 3 in under 6 and 8 per qubit.
    """

    name = "symmetric"

    def obstacle(self, target: Target, request: Request) -> str | None:
        if target.symmetric_coefficients() is None:
            return "the state changes when qubits are exchanged"
        return None

    def size(self, target: Target, request: Request) -> Size:
        return Size(target.num_qubits, _constructions(target, request)[0].czs)

    def build(self, target: Target, request: Request) -> Iterator[Preparation]:
        cheapest, *others = _constructions(target, request)
        yield from cheapest.build()
        limit = SYMMETRIC_NEAR[request.effort] * cheapest.czs if request.exact else WORTHWHILE_CZS
        for other in others:
            if other.czs < limit:
                yield from other.build()


@functools.lru_cache(maxsize=8)
def _constructions(target: Target, request: Request) -> list[_Construction]:
    coefficients = target.symmetric_coefficients()
    assert coefficients is not None
    width = target.num_qubits
    # A listed state may be symmetric only to rounding, which has then spent some of the allowance.
    off_symmetry = max(0.0, 1 - float(np.vdot(coefficients, coefficients).real))
    if off_symmetry > 1e-14:
        request = dataclasses.replace(request, max_infidelity=request.max_infidelity - off_symmetry)

    found = []
    chain, symmetric = MatrixProduct(), Target.from_symmetric(coefficients)
    if not chain.obstacle(symmetric, request):
        czs = chain.size(symmetric, request).two_qubit_gates
        found.append(_Construction(czs, functools.partial(chain.build, symmetric, request)))

    # The chain alone trades accuracy for gates. These only leave out weights that hardly occur.
    allowance = min(spendable(request), 0.8 * EXACT_INFIDELITY)
    lightest, heaviest = _weight_range(coefficients, allowance)
    # Few zeros are as cheap as few ones, with every qubit flipped at the end.
    flipped = lightest + heaviest > width
    if flipped:
        coefficients, lightest, heaviest = coefficients[::-1], width - heaviest, width - lightest
    if lightest == heaviest > 0:
        found.append(_on_ladder(width, heaviest, flipped))
    found.append(_on_line(coefficients[: heaviest + 1], width, lightest, flipped, request))
    return sorted(found, key=lambda construction: construction.czs)


def _weight_range(coefficients: np.ndarray, allowance: float) -> tuple[int, int]:
    weights = np.abs(coefficients) ** 2
    below = int(np.count_nonzero(np.cumsum(weights) <= allowance / 2))
    above = int(np.count_nonzero(np.cumsum(weights[::-1]) <= allowance / 2))
    return below, len(weights) - 1 - above


def _on_line(
    coefficients: np.ndarray, width: int, lightest: int, flipped: bool, request: Request
) -> _Construction:
    heaviest = len(coefficients) - 1
    spread = DickeUnitaryGate(width, lightest, heaviest)

    def build() -> Iterator[Preparation]:
        qubits = line_of(width, request)
        operations = [*cirq.X.on_each(qubits[:lightest])]
        if heaviest > lightest:
            operations.append(_unary(coefficients[lightest:], qubits[lightest:heaviest]))
        yield _finished([*operations, spread.on(*qubits)], qubits, flipped)

    return _Construction(max(0, heaviest - lightest - 1) + spread.two_qubit_gates, build)


def _on_ladder(width: int, weight: int, flipped: bool) -> _Construction:
    """Shares the weight between two halves, which face each other across `weight` rungs."""
    sizes = (width // 2, width - width // 2)
    spreads = [DickeUnitaryGate(size, 0, weight) for size in sizes]

    def build() -> Iterator[Preparation]:
        qubits = cirq.LineQubit.range(width)
        first, second = qubits[: sizes[0]], qubits[sizes[0] :]
        ways = [
            math.comb(sizes[0], ones) * math.comb(sizes[1], weight - ones)
            for ones in range(weight + 1)
        ]
        amplitudes = np.sqrt([count / math.comb(width, weight) for count in ways])
        operations = [_unary(amplitudes, first[:weight]), *cirq.X.on_each(second[:weight])]
        operations += map(cirq.CNOT, first[:weight], reversed(second[:weight]))
        operations += [spreads[0].on(*first), spreads[1].on(*second)]
        yield _finished(operations, qubits, flipped)

    return _Construction(2 * weight - 1 + sum(gate.two_qubit_gates for gate in spreads), build)


def _unary(amplitudes: np.ndarray, qubits: Sequence[cirq.Qid]) -> cirq.Operation:
    """Gives amplitude w to w ones followed by zeros, with one CZ for each qubit after the first."""
    network = Network()
    beyond = np.sqrt(np.cumsum(np.abs(amplitudes[::-1]) ** 2))[::-1]
    for wire in reversed(range(len(qubits))):
        angle = np.arctan2(beyond[wire + 1], abs(amplitudes[wire]))
        phase = np.angle(amplitudes[wire + 1]) - np.angle(amplitudes[wire])
        turn = cirq.unitary(cirq.ry(angle))
        network.turn(wire, np.diag([1, np.exp(1j * phase)])).turn(wire, turn)
        # Half a turn and its undoing add up, instead of cancelling, when a CZ stands between them.
        if wire:
            network.cz(wire - 1, wire).turn(wire, turn.T)
        else:
            network.turn(wire, turn)
    return network.gate("Weight", len(qubits)).on(*qubits)


def _finished(
    operations: Sequence[cirq.Operation], qubits: Sequence[cirq.Qid], flipped: bool
) -> Preparation:
    flips = cirq.X.on_each(qubits) if flipped else []
    return Preparation(cirq.FrozenCircuit([*operations, *flips]), tuple(qubits))


METHODS = (Symmetric(),)
