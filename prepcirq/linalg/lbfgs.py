"""Limited-memory BFGS for use inside kernels: the caller evaluates, and `advance` moves on.

SciPy's takes longer over a step than a small contraction does, and holds the GIL meanwhile. The
line search bisects for the weak Wolfe conditions, and expects values of about 1.
"""

from typing import NamedTuple

import numpy as np

from prepcirq.linalg.simd import WIDTH, add_product, load, store, summed, zeros
from prepcirq.runtime.kernels import inplace_kernel

_FIRST_STEP = 0.1
_SUFFICIENT_DECREASE, _CURVATURE = 1e-4, 0.9
_MAX_TRIALS = 8
# The places in `Minimiser.numbers`.
VALUE, _SLOPE, _STEP, _SHORT, _LONG, _TRIALS, _PAIRS, _ROUNDING = range(8)


class Minimiser(NamedTuple):
    """The state of a descent.

    Attributes:
        point, gradient: Where to evaluate next, and room for the gradient there.
        best: The lowest point so far, whose value is `numbers[VALUE]`.
        steps, changes: The latest moves, and what each did to the gradient.
    """

    point: np.ndarray
    gradient: np.ndarray
    best: np.ndarray
    best_gradient: np.ndarray
    direction: np.ndarray
    steps: np.ndarray
    changes: np.ndarray
    curvatures: np.ndarray
    numbers: np.ndarray


def minimiser(start: np.ndarray, history: int) -> Minimiser:
    """Starts at a real vector, which is padded with zeros to a whole number of SIMD vectors."""
    rows = np.zeros((5 + 2 * history, -(-len(start) // WIDTH) * WIDTH), start.dtype)
    rows[0, : len(start)] = start
    numbers = np.zeros(8)
    numbers[VALUE], numbers[_ROUNDING] = np.inf, 100 * np.finfo(start.dtype).eps
    steps, changes = rows[5 : 5 + history], rows[5 + history :]
    return Minimiser(*rows[:5], steps, changes, np.zeros((2, history)), numbers)  # type: ignore[call-arg]


@inplace_kernel
def advance(state: Minimiser, value: float) -> bool:
    """Takes the value and gradient at `state.point`, and moves it. False if nothing is lower."""
    numbers = state.numbers
    if numbers[VALUE] < np.inf:
        step = numbers[_STEP]
        numbers[_TRIALS] += 1
        slope = _dot(state.gradient, state.direction)
        lower = value <= numbers[VALUE] + _SUFFICIENT_DECREASE * step * numbers[_SLOPE]
        if abs(value - numbers[VALUE]) < numbers[_ROUNDING]:  # Then only the slopes can tell.
            lower = slope < -_CURVATURE * numbers[_SLOPE]
        steep = slope < _CURVATURE * numbers[_SLOPE]
        if numbers[_TRIALS] < _MAX_TRIALS and (steep or not lower):
            numbers[_SHORT if lower else _LONG] = step
            short, long = numbers[_SHORT], numbers[_LONG]
            _try_step(state, 4 * step if long == np.inf else short + 0.35 * (long - short))
            return True
        if not lower:
            return False
        _remember(state)
    numbers[VALUE] = value
    for i in range(len(state.point)):
        state.best[i], state.best_gradient[i] = state.point[i], state.gradient[i]
    _find_direction(state)
    numbers[_SLOPE] = _dot(state.gradient, state.direction)
    numbers[_SHORT], numbers[_LONG], numbers[_TRIALS] = 0, np.inf, 0
    _try_step(state, 1.0)
    return bool(numbers[_SLOPE] < 0)


@inplace_kernel
def _try_step(state: Minimiser, step: float) -> None:
    state.numbers[_STEP] = step
    _add(state.point, state.best, step, state.direction)


@inplace_kernel
def _remember(state: Minimiser) -> None:
    slot = int(state.numbers[_PAIRS]) % len(state.steps)
    _add(state.steps[slot], state.point, -1.0, state.best)
    _add(state.changes[slot], state.gradient, -1.0, state.best_gradient)
    state.curvatures[0, slot] = _dot(state.steps[slot], state.changes[slot])
    state.numbers[_PAIRS] = state.numbers[_PAIRS] + 1 if state.curvatures[0, slot] > 0 else 0


@inplace_kernel
def _find_direction(state: Minimiser) -> None:
    direction, pairs = state.direction, int(state.numbers[_PAIRS])
    curvatures, weights = state.curvatures[0], state.curvatures[1]
    oldest = max(0, pairs - len(state.steps))
    _add(direction, state.gradient, -2.0, state.gradient)
    for pair in range(pairs - 1, oldest - 1, -1):
        slot = pair % len(state.steps)
        weights[slot] = _dot(state.steps[slot], direction) / curvatures[slot]
        _add(direction, direction, -weights[slot], state.changes[slot])
    if pairs:
        slot = (pairs - 1) % len(state.steps)
        scale = curvatures[slot] / _dot(state.changes[slot], state.changes[slot])
    else:
        scale = _FIRST_STEP / max(1.0, np.sqrt(_dot(direction, direction)))
    for i in range(len(direction)):
        direction[i] *= scale
    for pair in range(oldest, pairs):
        slot = pair % len(state.steps)
        back = _dot(state.changes[slot], direction) / curvatures[slot]
        _add(direction, direction, weights[slot] - back, state.steps[slot])


@inplace_kernel
def _dot(left: np.ndarray, right: np.ndarray) -> float:
    total = zeros(left)
    for i in range(0, len(left), WIDTH):
        total = add_product(total, load(left, i), load(right, i))
    return float(summed(total))


@inplace_kernel
def _add(result: np.ndarray, base: np.ndarray, factor: float, other: np.ndarray) -> None:
    for i in range(0, len(result), WIDTH):
        store(result, i, add_product(load(base, i), factor, load(other, i)))
