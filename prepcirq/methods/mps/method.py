"""The `mps` method: the order of the qubits, the bonds to try, and a line of couplers."""

import dataclasses
import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import cirq
import numpy as np

from prepcirq.analysis import evident_rank, line_order
from prepcirq.errors import TooLargeError
from prepcirq.hardware.regions import good_line
from prepcirq.linalg.mps import Tensors
from prepcirq.methods.mps.bonds import BondPrices, Bonds, reachable
from prepcirq.methods.mps.chain import MAX_BOND, Chain
from prepcirq.methods.mps.sequence import schedule, sequential_circuit
from prepcirq.runtime import progress
from prepcirq.runtime.effort import MPS_ATTEMPTS, MPS_BOND_CAPS, MPS_PRICES, REORDERS_QUBITS
from prepcirq.runtime.threads import serial_blas
from prepcirq.synthesis.interface import Method, Preparation, Request, Size, good_losses
from prepcirq.synthesis.isometries import Synthesis
from prepcirq.synthesis.tolerance import WORTHWHILE_CZS, spendable
from prepcirq.targets import Target

_NOMINAL_ERROR = 0.004
_MAX_REORDERED_TERMS = 2**16
# From this width a staircase is slow to build and seldom wins, unless it must be exact.
_WIDE = 21
# Structure may spare this share of the CZs that the formula gives.
_SPARED = 0.4


class MatrixProduct(Method):
    """Any state whose Schmidt ranks along some line are at most 64, or near such a state.

    A qubit at bond 2 costs at most 2 CZs, so the whole chain takes at most 2n - 3. At a higher
    bond b, held in m qubits, it costs about b 2^m / 2, which brings a generic state within a few
    percent of the lower bound as long as its isometries are small enough to be fitted.
    """

    name = "mps"
    takes_cores = True

    def searches(self, target: Target, request: Request) -> bool:
        return target.num_qubits >= _WIDE and not request.exact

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
        czs = _plan(target, request).czs
        return Size(target.num_qubits, czs, at_least=int((1 - _SPARED) * czs))

    def build(self, target: Target, request: Request) -> Iterator[Preparation]:
        plan, line = _plan(target, request), line_of(target.num_qubits, request)
        outputs = tuple(line[place] for place in np.argsort(plan.order))
        rng = np.random.default_rng(request.seed % 2**64)
        thorough = Synthesis.along_line(request)
        attempts = MPS_ATTEMPTS[request.effort] if request.exact else 1
        for tensors, hopeful in _worth_building(plan, request, self.searches(target, request)):
            synthesis = thorough if hopeful else dataclasses.replace(thorough, pruning_starts=0)
            with serial_blas():
                circuit = sequential_circuit(tensors, line, synthesis, rng, attempts=attempts)
            yield Preparation(circuit, outputs)


def line_of(length: int, request: Request) -> tuple[cirq.Qid, ...]:
    """A good line of the device's couplers; failing that, qubits for the compiler to place."""
    line = None if request.device is None else good_line(request.device, length)
    return line or tuple(cirq.LineQubit.range(length))


class _Choice(NamedTuple):
    czs: int
    fidelity: float
    tensors: Tensors


@dataclasses.dataclass(frozen=True)
class _Plan:
    """An order of the qubits, the chains to build in it, and the CZs of the cheapest."""

    order: tuple[int, ...]
    choices: tuple[_Choice, ...]
    czs: int


def _worth_building(plan: _Plan, request: Request, wide: bool) -> Iterator[tuple[Tensors, bool]]:
    """The chains that might win, and a few larger ones to show what accuracy would cost."""
    per_gate = _NOMINAL_ERROR if request.device is None else good_losses(request.device)[0]
    assured = max(each.fidelity * math.exp(-2 * per_gate * each.czs) for each in plan.choices)
    built = 0
    for czs, fidelity, tensors in plan.choices:
        gates = (1 - _SPARED) * czs
        hopeful = fidelity * math.exp(-per_gate * gates) >= assured
        # Each of two arms has half the gates, and the average qubit waits through half of one.
        waits = gates * (len(plan.order) / 4 - 2)
        if wide and not request.could_win(gates, ideal_fidelity=fidelity, waits=waits):
            continue
        if hopeful or request.exact or czs >= 2 * built:
            built = czs
            yield tensors, hopeful or request.exact


@functools.lru_cache(maxsize=8)
def _plan(target: Target, request: Request) -> _Plan:
    with serial_blas():
        given = _plan_in_order(target, tuple(range(target.num_qubits)), request)
        if not _worth_reordering(target, given, request):
            return given
        order = line_order(target)
        if order == given.order:
            return given
        other = _plan_in_order(target.permuted(order), order, request)
    # An order of lower entanglement also truncates better, which the cheapest count cannot show.
    cheaper = other.czs < given.czs or (not request.exact and other.czs == given.czs)
    return other if other.choices and (cheaper or not given.choices) else given


def _worth_reordering(target: Target, plan: _Plan, request: Request) -> bool:
    width = target.num_qubits
    if request.exact and plan.choices and plan.czs <= 2 * width - 3:
        return False
    if REORDERS_QUBITS[request.effort]:
        return True
    dear = not request.exact or not plan.choices or plan.czs > 12 * width
    return dear and target.holds_vector and target.num_terms <= _MAX_REORDERED_TERMS


def _plan_in_order(target: Target, order: tuple[int, ...], request: Request) -> _Plan:
    chain, synthesis = Chain.of(target), Synthesis.along_line(request)
    prices, allowance = BondPrices(chain.weights, synthesis), spendable(request)
    # Losses add up as angles do, at worst.
    remaining = max(0.0, np.sqrt(allowance) - np.sqrt(chain.lost)) ** 2
    assured = reachable(prices.within(remaining))
    options = [assured] if request.exact else _trades(prices, assured, request)

    rng = np.random.default_rng(request.seed % 2**64)
    choices: list[_Choice] = []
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
        if (lost := chain.infidelity(tensors)) <= allowance + 1e-14 * len(order) or allowance == 1:
            choices.append(_Choice(czs, 1 - lost, tensors))
    return _Plan(order, tuple(choices), min((choice.czs for choice in choices), default=0))


def _trades(prices: BondPrices, assured: Bonds, request: Request) -> list[Bonds]:
    """Bonds from a product state upward, the cheapest first."""
    device, effort = request.device, request.effort
    error = _NOMINAL_ERROR
    if device is not None and device.couplers:
        error = float(np.median([device.coupler_error(*pair) for pair in device.couplers]))
    options = [assured, *map(prices.capped, MPS_BOND_CAPS[effort])]
    options += [prices.at_price(error * factor) for factor in MPS_PRICES[effort]]
    if request.max_infidelity < 1:
        # The sum of the dropped weights overstates the loss, so a bolder cut often still passes.
        options += [prices.within(spendable(request) * factor) for factor in (1.25, 1.6, 2.5)]
    synthesis = Synthesis.along_line(request)
    distinct = dict.fromkeys(map(reachable, options))
    return sorted(distinct, key=lambda bonds: schedule(bonds, synthesis).czs)


def _evident_bond(target: Target, request: Request) -> int:
    """A bond that the target needs, where that is far quicker to find than its tensors."""
    return evident_rank(target) if request.exact or target.stabilizer_texts() else 1
