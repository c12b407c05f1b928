"""The `mps` method: the order of the qubits, the bonds to try, and a line of couplers."""

import dataclasses
import functools
from collections.abc import Iterator

import cirq
import numpy as np

from prepcirq.analysis import line_order, permuted, schmidt_ranks
from prepcirq.errors import TooLargeError
from prepcirq.hardware.regions import good_line
from prepcirq.methods.mps.bonds import BondPrices, Bonds, reachable
from prepcirq.methods.mps.chain import MAX_BOND, Chain, Tensors
from prepcirq.methods.mps.sequence import schedule, sequential_circuit
from prepcirq.runtime import progress
from prepcirq.runtime.threads import serial_blas
from prepcirq.synthesis.interface import Method, Preparation, Request, Size
from prepcirq.synthesis.isometries import Synthesis
from prepcirq.synthesis.tolerance import WORTHWHILE_CZS, spendable
from prepcirq.targets import Target

_CAPS = {"fast": (1, 2, 3, 4), "normal": (1, 2, 3, 4, 6, 8), "high": (1, 2, 3, 4, 5, 6, 8, 12, 16)}
# Multiples of a typical coupler's error, as the price of a CZ.
_PRICES = {"fast": (1.5,), "normal": (0.5, 1.5, 4.0), "high": (0.25, 0.5, 1.0, 1.5, 2.5, 4.0)}
_ATTEMPTS = {"fast": 1, "normal": 4, "high": 12}
_NOMINAL_ERROR = 0.004
_MAX_REORDERED_TERMS = 2**16


class MatrixProduct(Method):
    """Any state whose Schmidt ranks along some line are at most 64, or near such a state.

    A qubit at bond 2 costs at most 2 CZs, so the whole chain takes at most 2n - 3. At a higher
    bond b, held in m qubits, it costs about b 2^m / 2, which brings a generic state within a few
    percent of the lower bound as long as its isometries are small enough to be fitted.
    """

    name = "mps"
    summary = "Low entanglement along a line, exact or truncated; generic states up to 11 qubits"

    def obstacle(self, target: Target, request: Request) -> str | None:
        advice = "allow some infidelity, or use another method"
        if (bond := _evident_bond(target, request)) > MAX_BOND:
            return f"needs a bond of {bond:,} (limit {MAX_BOND}); {advice}"
        try:
            if not _plan(target, request).choices:
                return f"needs a bond above {MAX_BOND}; {advice}"
        except TooLargeError as error:
            return str(error)
        return None

    def size(self, target: Target, request: Request) -> Size:
        return Size(target.num_qubits, _plan(target, request).czs)

    def build(self, target: Target, request: Request) -> Iterator[Preparation]:
        plan, line = _plan(target, request), line_of(target.num_qubits, request)
        outputs = tuple(line[place] for place in np.argsort(plan.order))
        rng = np.random.default_rng(request.seed % 2**64)
        synthesis = Synthesis.along_line(request)
        attempts = _ATTEMPTS[request.effort] if request.exact else 1
        for tensors in plan.choices:
            with serial_blas():
                circuit = sequential_circuit(tensors, line, synthesis, rng, attempts=attempts)
            yield Preparation(circuit, outputs)


def line_of(length: int, request: Request) -> tuple[cirq.Qid, ...]:
    """A good line of the device's couplers; failing that, qubits for the compiler to place."""
    line = None if request.device is None else good_line(request.device, length)
    return line or tuple(cirq.LineQubit.range(length))


@dataclasses.dataclass(frozen=True)
class _Plan:
    """An order of the qubits, the chains to build in it, and the CZs of the cheapest."""

    order: tuple[int, ...]
    choices: tuple[Tensors, ...]
    czs: int


@functools.lru_cache(maxsize=8)
def _plan(target: Target, request: Request) -> _Plan:
    with serial_blas():
        given = _plan_in_order(target, tuple(range(target.num_qubits)), request)
        if not _worth_reordering(target, given, request):
            return given
        order = line_order(target)
        if order == given.order:
            return given
        other = _plan_in_order(permuted(target, order), order, request)
    # An order of lower entanglement also truncates better, which the cheapest count cannot show.
    cheaper = other.czs < given.czs or (not request.exact and other.czs == given.czs)
    return other if other.choices and (cheaper or not given.choices) else given


def _worth_reordering(target: Target, plan: _Plan, request: Request) -> bool:
    width = target.num_qubits
    if request.exact and plan.choices and plan.czs <= 2 * width - 3:
        return False
    if request.effort != "fast":
        return True
    dear = not request.exact or not plan.choices or plan.czs > 12 * width
    return dear and target.form == "dense" and target.num_terms <= _MAX_REORDERED_TERMS


def _plan_in_order(target: Target, order: tuple[int, ...], request: Request) -> _Plan:
    chain, synthesis = Chain.of(target), Synthesis.along_line(request)
    prices, allowance = BondPrices(chain.weights, synthesis), spendable(request)
    # Losses add up as angles do, at worst.
    remaining = max(0.0, np.sqrt(allowance) - np.sqrt(chain.lost)) ** 2
    assured = reachable(prices.within(remaining))
    options = [assured] if request.exact else _trades(prices, assured, request)

    rng = np.random.default_rng(request.seed % 2**64)
    choices: list[tuple[int, Tensors]] = []
    for bonds in options:
        czs = schedule(bonds, synthesis).czs
        if max(bonds, default=1) > MAX_BOND or (choices and czs > WORTHWHILE_CZS):
            continue
        if request.exact:
            tensors = chain.truncated(bonds)
        else:
            progress.status(f"mps: nearest state of bond {max(bonds, default=1)}")
            tensors = chain.nearest(bonds, rng)
        # The margin covers rounding in the overlap itself.
        if chain.infidelity(tensors) <= allowance + 1e-14 * len(order) or allowance == 1:
            choices.append((czs, tensors))
    fewest = min((czs for czs, _ in choices), default=0)
    return _Plan(order, tuple(tensors for _, tensors in choices), fewest)


def _trades(prices: BondPrices, assured: Bonds, request: Request) -> list[Bonds]:
    """Bonds from a product state upward, the cheapest first."""
    device, effort = request.device, request.effort
    error = _NOMINAL_ERROR
    if device is not None and device.couplers:
        error = float(np.median([device.coupler_error(*pair) for pair in device.couplers]))
    options = [assured, *map(prices.capped, _CAPS[effort])]
    options += [prices.at_price(error * factor) for factor in _PRICES[effort]]
    if request.max_infidelity < 1:
        # The sum of the dropped weights overstates the loss, so a bolder cut often still passes.
        options += [prices.within(spendable(request) * factor) for factor in (1.25, 1.6, 2.5)]
    synthesis = Synthesis.along_line(request)
    distinct = dict.fromkeys(map(reachable, options))
    return sorted(distinct, key=lambda bonds: schedule(bonds, synthesis).czs)


def _evident_bond(target: Target, request: Request) -> int:
    """A bond that the target needs, where that is far quicker to find than its tensors."""
    if target.form == "stabilizer":
        return max(schmidt_ranks(target), default=1)
    if target.form == "sparse" and request.exact and MAX_BOND < target.num_terms <= 1024:
        indices, amplitudes = target.term_arrays()
        half = target.num_qubits // 2
        rows = np.unique(indices >> half, return_inverse=True)[1]
        columns = np.unique(indices & (1 << half) - 1, return_inverse=True)[1]
        matrix = np.zeros((rows.max() + 1, columns.max() + 1), dtype=complex)
        matrix[rows, columns] = amplitudes
        return int(np.linalg.matrix_rank(matrix, tol=1e-4))
    return 1
