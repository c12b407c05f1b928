"""Which of several circuits is best, and which are worth more work.

A circuit's score is the chance that a shot passes its herald and holds the target.
"""

import math
from collections.abc import Callable, Sequence

from prepcirq.pipeline.evaluation import as_preparation, futile
from prepcirq.pipeline.result import CurvePoint, Result
from prepcirq.synthesis.interface import DRIFT, Incumbent, Request

# The estimate is trusted to rule out a circuit whose error exceeds the least by this factor.
_ESTIMATE_MARGIN = 1.3
# Up to this width a noisy simulation is quick enough for every point of a curve.
_QUICK_QUBITS = 10
# Up to this width a few close circuits are simulated exactly.
WIDEST_SIMULATED = 13
# Beyond this width they are shallow or weakly entangled, and so quick to sample.
_WIDEST_DENSE = 20
_MAX_SIMULATED, _MAX_SLOWLY_SIMULATED = 8, 3
_CURVE_POINTS = 14


def estimate(result: Result) -> float:
    """The score without a simulation."""
    return _ideal(result) * result._survival * _pass_rate(result)


def within(result: Result, request: Request) -> bool:
    """Whether it is verified to meet the limit."""
    return result.ideal_fidelity is not None and 1 - result.ideal_fidelity <= request.max_infidelity


def ranked(results: Sequence[Result], request: Request) -> list[Result]:
    """All of them, best first, by their figures under noise."""
    remaining, order = list(results), []
    while remaining:
        order.append(_winner(_verified_first(remaining), _simulated, request))
        remaining.remove(order[-1])
    return order


def best(results: Sequence[Result], request: Request) -> Result:
    """The winner, simulating only the circuits that the estimate cannot tell apart."""
    contenders = _verified_first(results)
    choice = _winner(contenders, estimate, request)
    fewest = choice.two_qubit_gates == min(result.two_qubit_gates for result in contenders)
    floor = max(map(estimate, contenders)) ** _ESTIMATE_MARGIN * (1 - DRIFT * request.exact)
    if _width(choice) > _WIDEST_DENSE and not request.exact:
        return _unless_clearly_beaten(choice, [r for r in contenders if estimate(r) >= floor])
    if not _quick(choice) and (_wide(choice) or (request.exact and fewest)):
        return choice
    close = [r for r in contenders if estimate(r) >= floor and not _wide(r)]
    close.sort(key=lambda result: (result is not choice, -estimate(result)))
    most = _MAX_SIMULATED if _quick(choice) else _MAX_SLOWLY_SIMULATED
    return _winner(close[:most] or [choice], _simulated, request)


def _unless_clearly_beaten(choice: Result, close: Sequence[Result]) -> Result:
    """The estimate misses coherent errors, which add up along a cat state, for one.

    They drift too, so a sampled figure overrules it only by a margin.
    """
    others = sorted((result for result in close if result is not choice), key=estimate)
    rival = max(others[1 - _MAX_SLOWLY_SIMULATED :], key=_simulated, default=choice)
    beaten = rival is not choice and _simulated(rival) * (1 - 2 * DRIFT) > _simulated(choice)
    return rival if beaten else choice


def with_curve(choice: Result, results: Sequence[Result]) -> Result:
    """The choice, carrying the trade between gates and accuracy that the others show."""
    front = [r for r in _frontier(results) if r.two_qubit_gates != choice.two_qubit_gates]
    if len(front) > _CURVE_POINTS:
        last = len(front) - 1
        front = [front[round(i * last / (_CURVE_POINTS - 1))] for i in range(_CURVE_POINTS)]
    points = [_point(r, r is choice or _quick(r)) for r in (*front, choice)]
    return choice._with(curve=tuple(sorted(points, key=lambda point: point.two_qubit_gates)))


def incumbent(results: Sequence[Result], request: Request) -> Incumbent | None:
    if not results:
        return None
    leader = _winner(results, estimate, request)
    return Incumbent(
        as_preparation(leader), leader.two_qubit_gates, _ideal(leader), estimate(leader)
    )


def beaten(result: Result, rivals: Sequence[Result]) -> bool:
    """Whether it is clearly behind. Until it is verified, it counts as exact."""
    return estimate(result) < max(map(estimate, rivals), default=0) ** _ESTIMATE_MARGIN


def useless(unverified: Result, rivals: Sequence[Result]) -> bool:
    """Whether it is beaten by a smaller exact circuit, and so adds nothing to the curve either."""
    smaller = [r for r in rivals if r.two_qubit_gates < unverified.two_qubit_gates]
    return beaten(unverified, [result for result in smaller if within(result, Request())])


def exact_is_near(results: Sequence[Result], rivals: Sequence[Result]) -> bool:
    """Whether one of them is exact, and so near to the best that more work on it could win."""
    return any(within(result, Request()) and not beaten(result, rivals) for result in results)


def worth_refining(
    constructed: Sequence[Result], rivals: Sequence[Result], request: Request
) -> list[Result]:
    """Those that are near enough to the best for a refiner to close the gap, the nearest first."""
    top = max(map(estimate, rivals), default=0)
    # A wide circuit can be refined only piece by piece, which gains far less.
    starts = [
        result
        for result in sorted(constructed, key=lambda result: -estimate(result))
        if result in rivals
        and not futile(result.two_qubit_gates, result.device)
        and not (_wide(result) and beaten(result, rivals))
    ]
    if not request.exact:
        return [result for result in starts if estimate(result) >= top**2.5]
    most = 1.7 * min((result.two_qubit_gates for result in rivals), default=0) + 2
    near = [result for result in starts if result.two_qubit_gates <= most]
    return sorted(near, key=lambda result: result.two_qubit_gates)


def combinations(pools: Sequence[Sequence[Result]], request: Request) -> list[tuple[Result, ...]]:
    """Ways to take one circuit for each factor that together stay within the limit.

    They are each factor's best, then from the most accurate on, always giving up the accuracy
    that saves most gates.
    """
    picks = [tuple(best(pool, request) for pool in pools)]
    if request.exact:
        return picks

    def price(front: list[Result]) -> float:
        smaller, larger = front[-2:]
        lost = math.log(_ideal(larger) / max(_ideal(smaller), 1e-300))
        return lost / (larger.two_qubit_gates - smaller.two_qubit_gates)

    fronts = [_frontier(pool) for pool in pools]
    picks.append(tuple(front[-1] for front in fronts))
    while reducible := [front for front in fronts if len(front) > 1]:
        min(reducible, key=price).pop()
        picks.append(tuple(front[-1] for front in fronts))
    allowed = [pick for pick in picks if 1 - math.prod(map(_ideal, pick)) <= request.max_infidelity]
    return list(dict.fromkeys(allowed))


def _frontier(results: Sequence[Result]) -> list[Result]:
    """The circuits that none matches in accuracy with fewer gates, by rising size."""
    front: list[Result] = []
    for result in sorted(_verified_first(results), key=lambda r: (r.two_qubit_gates, -_ideal(r))):
        if not front or _ideal(result) > _ideal(front[-1]) + 1e-9:
            front.append(result)
    return front


def _winner(
    results: Sequence[Result], score: Callable[[Result], float], request: Request
) -> Result:
    if len(results) == 1:
        return results[0]
    floor = max(map(score, results)) * (1 - (DRIFT if request.exact else 1e-9))
    near = [result for result in results if score(result) >= floor]
    return min(near, key=lambda result: (result.two_qubit_gates, -score(result)))


def _verified_first(results: Sequence[Result]) -> list[Result]:
    return [result for result in results if result.ideal_fidelity is not None] or list(results)


def _ideal(result: Result) -> float:
    return 1.0 if result.ideal_fidelity is None else result.ideal_fidelity


def _pass_rate(result: Result) -> float:
    return 1.0 if result.success_probability is None else result.success_probability


def _simulated(result: Result) -> float:
    return estimate(result) if result.noise is None else result.noise.value * _pass_rate(result)


def _width(result: Result) -> int:
    return len({*result.qubits, *result.compiled.frozen_circuit.all_qubits()})


def _wide(result: Result) -> bool:
    return _width(result) > WIDEST_SIMULATED


def _quick(result: Result) -> bool:
    return _width(result) <= _QUICK_QUBITS and result.two_qubit_gates <= 150


def _point(result: Result, simulate: bool) -> CurvePoint:
    noisy: tuple[float | None, str | None] = (None, None)
    if (simulate or "noise" in vars(result)) and result.noise is not None:
        noisy = (result.noise.value, result.noise.kind)
    elif result.device.noise is not None:
        noisy = (_ideal(result) * result._survival, "estimated")
    return CurvePoint(result.method, result.two_qubit_gates, _ideal(result), *noisy)
