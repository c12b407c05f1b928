"""Fits the one-qubit turns of an ansatz whose entanglers stay where they are.

Levenberg-Marquardt's matrix is dear and the gradient is cheap, so each matrix is used many times.
Its own step is first corrected for the curvature of the valley, which smooth targets make very
narrow. It then serves as the starting Hessian for a run of L-BFGS steps, which supply what
Gauss-Newton leaves out far from an exact solution.
"""

import numpy as np

from prepcirq.methods.fit.evolution import fill_forms, fill_gradient, overlap, run_forwards
from prepcirq.methods.fit.metric import dot, factorise, fill_metric, solve
from prepcirq.runtime.kernels import kernel

_CORRECTIONS = 8
# A fit ends when this many more rounds at the present rate would not be enough.
_PATIENCE = 10.0


@kernel
def _turn(turns: np.ndarray, step: np.ndarray, length: float, axes: int, out: np.ndarray) -> None:
    """Each turn times the rotation that its entries of `step` describe."""
    for s in range(len(turns)):
        for side in range(2):
            at = (2 * s + side) * axes
            y = length * step[at]
            x = length * step[at + 1] if axes > 1 else 0.0
            z = length * step[at + 2] if axes > 2 else 0.0
            quarter = 0.25 * (x * x + y * y + z * z)
            scale = 1.0 / (1.0 + quarter)  # Cayley's form: unitary, and needs no sine.
            u, v = complex(scale * (1.0 - quarter), -scale * z), complex(scale * y, -scale * x)
            for i in range(2):
                left, right = turns[s, side, i, 0], turns[s, side, i, 1]
                out[s, side, i, 0] = left * u + right * v
                out[s, side, i, 1] = right * u.conjugate() - left * v.conjugate()


@kernel
def _loss(circuit: tuple, turns: np.ndarray, point: tuple) -> float:
    """-log(fidelity), leaving the forms and the states in `point`, which also has the target."""
    pairs, gates, entangler, _ = circuit
    forms, states, target = point
    fill_forms(turns, gates, entangler, forms)
    run_forwards(pairs, forms, states)
    final = states[len(pairs)]
    product = overlap(target, final)
    # Dividing by the norm keeps the turns' rounding from posing as accuracy.
    fidelity = (product.real**2 + product.imag**2) / overlap(final, final).real
    return max(-np.log(max(fidelity, 1e-300)), 1e-17)


@kernel
def _aligned(size: int) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector straddles two."""
    room = np.zeros(size + 8)
    skip = np.int64(-np.int64(room.ctypes.data) // 8) & 7
    return room[skip : skip + size]


@kernel
def _corrected_step(
    circuit: tuple,
    turns: np.ndarray,
    point: tuple,
    probe: tuple,
    loss: float,
    gradient: np.ndarray,
    upper: np.ndarray,
    damping: float,
) -> tuple[np.ndarray, float, int]:
    """The turns after one damped step, the share of the predicted fall it got, and its tries.

    Each correction solves again, with the old Jacobian, for the residual that the step left.
    """
    pairs, _, _, axes = circuit
    forms, states, target = point
    step, correction = -gradient, np.empty(len(gradient))
    solve(upper, step)
    predicted = damping * dot(step, step) - dot(gradient, step)
    best, trial, aim, reached, tries = turns.copy(), turns.copy(), target.copy(), np.inf, 0
    while tries < _CORRECTIONS:
        tries += 1
        _turn(turns, step, 1.0, axes, trial)
        tried = _loss(circuit, trial, probe)
        if not tried < reached:
            break
        best, trial, fall, reached = trial, best, reached - tried, tried
        if loss - reached > 0.9 * predicted or fall < 0.03 * predicted:
            break
        here, there = states[len(pairs)], probe[1][len(pairs)]
        phase_here, phase_there = overlap(here, target), overlap(there, target)
        phase_there *= abs(phase_here) / max(abs(phase_there), 1e-300)
        for i in range(len(aim)):
            aim[i] = target[i] + here[i] * phase_here - there[i] * phase_there
        fill_gradient(pairs, forms, states, aim, axes, correction)
        for p in range(len(step)):
            correction[p] = -correction[p] - damping * step[p]
        solve(upper, correction)
        for p in range(len(step)):
            step[p] += correction[p]
    return best, (loss - reached) / max(predicted, 1e-300), tries


@kernel
def _quasi_newton(
    circuit: tuple,
    turns: np.ndarray,
    point: tuple,
    loss: float,
    gradient: np.ndarray,
    upper: np.ndarray,
    goal: float,
    steps: int,
) -> tuple[np.ndarray, float, int]:
    """The turns and loss after some L-BFGS steps, and their number. Keeps `gradient` current."""
    pairs, _, _, axes = circuit
    forms, states, target = point
    count, known, taken = len(gradient), 0, 0
    moves, changes = np.empty((steps, count)), np.empty((steps, count))
    curvatures, weights, trial = np.empty(steps), np.empty(steps), turns.copy()
    while taken < steps and loss > goal:
        taken += 1
        move, change = moves[known], changes[known]
        for p in range(count):
            move[p] = -gradient[p]
        for k in range(known - 1, -1, -1):
            weight = weights[k] = dot(moves[k], move) / curvatures[k]
            for p in range(count):
                move[p] -= weight * changes[k, p]
        solve(upper, move)
        for k in range(known):
            weight = weights[k] - dot(changes[k], move) / curvatures[k]
            for p in range(count):
                move[p] += weight * moves[k, p]
        slope, length, reached = 2.0 * dot(gradient, move), 1.0, loss
        for _attempt in range(4):
            _turn(turns, move, length, axes, trial)
            reached = _loss(circuit, trial, point)
            if reached < loss or not slope < 0.0:
                break
            length *= max(-0.5 * slope * length / (reached - loss - slope * length), 0.1)
        if not reached < loss:
            _loss(circuit, turns, point)
            break
        turns, trial, fall, loss = trial, turns, loss - reached, reached
        fill_gradient(pairs, forms, states, target, axes, change)
        for p in range(count):
            gradient[p], change[p] = change[p], change[p] - gradient[p]
            move[p] *= length
        curvatures[known] = dot(move, change)
        if curvatures[known] > -1e-3 * slope * length:
            known += 1
        if fall < 1e-6 * loss:
            break
    return turns, loss, taken


@kernel
def optimise(
    circuit: tuple,
    turns: np.ndarray,
    start: np.ndarray,
    target: np.ndarray,
    goal: float,
    to_beat: float,
    rounds: int,
    halt: np.ndarray,
) -> tuple[np.ndarray, float, float]:
    """Better turns, their loss, and the work done, in about processor cycles.

    `circuit` is (pairs, gates, entangler, axes). Stops at `goal`, at convergence, after
    `rounds` matrices, when `to_beat` looks out of reach, or when another thread sets `halt`.
    """
    pairs, _, _, axes = circuit
    steps, size = len(pairs), len(start)
    count = 2 * axes * steps
    padded, rows = count // 8 * 8 + 8, size if axes == 1 else 2 * size
    forms = np.empty((steps, 2, 8, 4), np.complex128)
    states = np.empty((steps + 1, size), np.complex128)
    for i in range(size):
        states[0, i] = start[i]
    turns = turns.copy()
    point = (forms, states, target)
    loss = _loss(circuit, turns, point)
    step_work = steps * (5.5 * size + 500.0) + 0.5 * count * count + 60.0 * count + 3000.0
    work = 0.3 * step_work
    if loss <= goal or rounds == 0:
        return turns, loss, work
    carrying = steps * (0.1 if axes == 1 else 0.17)
    matrix_work = rows * count * (carrying + count / 22.0 + 3.0)
    factor_work = count * count * (count / 50.0 + 4.0)
    run = int(min(max(0.5 * matrix_work / step_work, 4.0), 40.0))
    jacobian = _aligned(padded * rows).reshape(padded // 8, rows, 8)
    # An odd number of cache lines per row keeps a column out of a single cache set.
    metric = _aligned(padded * (padded | 8)).reshape(padded, padded | 8)
    upper = _aligned(padded * (padded | 8)).reshape(padded, padded | 8)
    probe, gradient = (forms.copy(), states.copy(), target), np.empty(count)
    fill_gradient(pairs, forms, states, target, axes, gradient)
    caution, slow_rounds = 0.2 if loss > 0.02 else 0.02, 0
    for _round in range(rounds):
        fill_metric(pairs, forms, states, axes, jacobian, metric)
        before = loss
        for _attempt in range(3):
            damping = caution * min(loss, 0.3) + 1e-14
            factorise(metric, count, damping, upper)
            stepped, gain, tries = _corrected_step(
                circuit, turns, point, probe, loss, gradient, upper, damping
            )
            work += factor_work + tries * step_work
            caution *= 0.3 if gain > 0.6 else 1.0 if gain > 0.2 else 2.0 if gain > 0.0 else 5.0
            if gain > 0.0:
                turns = stepped
                loss = _loss(circuit, turns, point)
                fill_gradient(pairs, forms, states, target, axes, gradient)
                break
        turns, loss, taken = _quasi_newton(circuit, turns, point, loss, gradient, upper, goal, run)
        work += matrix_work + (taken + 1) * step_work
        rate = np.log(before / loss)
        hopeless = loss * np.exp(-_PATIENCE * rate) > to_beat
        slow_rounds = slow_rounds + 1 if hopeless or rate < 1e-3 else 0
        if loss <= goal or slow_rounds >= 2 or halt[0]:
            break
    return turns, loss, work
