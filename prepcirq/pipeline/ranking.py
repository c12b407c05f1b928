"""Which of several verified circuits is best."""

import dataclasses
from collections.abc import Callable, Sequence

from prepcirq import simulation
from prepcirq.methods import Request
from prepcirq.pipeline.result import CurvePoint, Result

# Calibrations drift, so among exact circuits this near the best the fewest gates win.
_DRIFT = 0.01
# The estimate is trusted to rule out a circuit whose error exceeds the least by this factor.
_ESTIMATE_MARGIN = 1.3
_MAX_SIMULATED = 8
_CURVE_POINTS = 14
# Up to this width an exact noisy simulation is quick enough for every point of a curve.
_QUICK_QUBITS = 10


def estimate(result: Result) -> float:
    """The noisy fidelity without a simulation."""
    kept = (*result.qubits, *result.herald)
    survival = simulation.estimate_fidelity(result.compiled.circuit, result.device, qubits=kept)
    return _ideal(result) * survival


def ranked(results: Sequence[Result], request: Request) -> list[Result]:
    """All of them, best first, by their figures under noise."""
    remaining, order = list(results), []
    while remaining:
        order.append(_winner(_verified_first(remaining), _simulated, request))
        remaining.remove(order[-1])
    return order


def best(results: Sequence[Result], request: Request) -> Result:
    """The first of `ranked`, simulating only the circuits that the estimate cannot tell apart."""
    contenders = _verified_first(results)
    if len(contenders) == 1:
        return contenders[0]
    estimates = {result: estimate(result) for result in contenders}
    choice = _winner(contenders, estimates.__getitem__, request)
    fewest = min(result.two_qubit_gates for result in contenders)
    settled = choice.two_qubit_gates == fewest and not _quick(choice)
    if request.exact and (request.effort == "fast" or settled):
        return choice
    top = max(estimates.values())
    floor = top**_ESTIMATE_MARGIN - (_DRIFT if request.exact else 0)
    close = sorted((r for r in contenders if estimates[r] >= floor), key=lambda r: -estimates[r])
    return _winner(close[:_MAX_SIMULATED], _simulated, request)


def best_with_curve(results: Sequence[Result], request: Request) -> Result:
    """`best`, carrying the trade between gates and accuracy that the others show."""
    choice = best(results, request)
    if request.exact or choice.ideal_fidelity is None:
        return choice
    front = [r for r in frontier(results) if r.two_qubit_gates != choice.two_qubit_gates]
    if len(front) > _CURVE_POINTS:
        last = len(front) - 1
        front = [front[round(i * last / (_CURVE_POINTS - 1))] for i in range(_CURVE_POINTS)]
    points = [_point(r, r is choice or _quick(r)) for r in (*front, choice)]
    points.sort(key=lambda point: point.two_qubit_gates)
    with_curve = dataclasses.replace(choice, curve=tuple(points))
    vars(with_curve)["noise"] = choice.noise  # Already simulated.
    return with_curve


def frontier(results: Sequence[Result]) -> list[Result]:
    """The circuits that none matches in accuracy with fewer gates, by rising size."""
    front: list[Result] = []
    for result in sorted(_verified_first(results), key=lambda r: (r.two_qubit_gates, -_ideal(r))):
        if not front or _ideal(result) > _ideal(front[-1]) + 1e-9:
            front.append(result)
    return front


def _winner(
    results: Sequence[Result], fidelity: Callable[[Result], float], request: Request
) -> Result:
    if len(results) == 1:
        return results[0]
    slack = _DRIFT if request.exact else 1e-9
    floor = max(map(fidelity, results)) * (1 - slack)
    near = [result for result in results if fidelity(result) >= floor]
    return min(near, key=lambda result: (result.two_qubit_gates, -fidelity(result)))


def _verified_first(results: Sequence[Result]) -> list[Result]:
    return [result for result in results if result.ideal_fidelity is not None] or list(results)


def _ideal(result: Result) -> float:
    return 1.0 if result.ideal_fidelity is None else result.ideal_fidelity


def _simulated(result: Result) -> float:
    return estimate(result) if result.noise is None else result.noise.value


def _quick(result: Result) -> bool:
    narrow = len(result.compiled.circuit.all_qubits()) <= _QUICK_QUBITS
    return "noise" in vars(result) or (narrow and result.two_qubit_gates <= 150)


def _point(result: Result, simulate: bool) -> CurvePoint:
    noisy: tuple[float | None, str | None] = (None, None)
    if simulate and result.noise is not None:
        noisy = (result.noise.value, result.noise.kind)
    elif result.device.noise is not None:
        noisy = (estimate(result), "estimated")
    return CurvePoint(result.method, result.two_qubit_gates, _ideal(result), *noisy)
