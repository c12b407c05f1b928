"""Fits the one-qubit turns of an ansatz whose entanglers stay where they are.

Levenberg-Marquardt's matrix is dear and the gradient is cheap, so each matrix is used many times.
Its own step is first corrected for the curvature of the valley, which smooth targets make very
narrow. It then serves as the starting Hessian for a run of L-BFGS steps, which supply what
Gauss-Newton leaves out far from an exact solution.
"""

import math

import numpy as np

from prepcirq.methods.fit.evolution import (
    FORM,
    add_multiple,
    clear,
    evolve,
    fill_forms,
    fill_gradient,
    overlap,
)
from prepcirq.methods.fit.metric import factorise, fill_metric, solve
from prepcirq.methods.fit.problem import Ansatz, Problem
from prepcirq.runtime import threads
from prepcirq.runtime.kernels import inplace_kernel

_CORRECTIONS = 8
_LONGEST_RUN = 40
# A fit ends when this many more rounds at the present rate would not be enough.
_PATIENCE = 10.0
# Damping above this swamps the rounding of a matrix that is found in single precision.
_SINGLE_PRECISION_DAMPING = 1e-5
# The kernel returns to Python after about this much work, so that Ctrl-C is heard.
_UNINTERRUPTED_WORK = 3e8
# The kernels' `space` is (turns, forms, states, kets, vectors). The first three come in pairs, one
# current and one on trial. These are the rows of the other two.
_TARGET, _BRA, _AIM = range(3)
_GRADIENT, _STEP, _CORRECTION, _CURVATURES, _WEIGHTS, _HISTORY = range(6)


def optimised(
    problem: Problem, ansatz: Ansatz, goal: float, to_beat: float, rounds: int
) -> tuple[Ansatz, float]:
    """The ansatz with better turns, and the work that took.

    Stops at `goal`, at convergence, after `rounds` matrices, or when `to_beat` looks out of reach.
    """
    start, target = problem.kernel_states
    steps, size = len(ansatz.pairs), len(start)
    count = problem.padded_parameters(steps)
    forms, states, kets, vectors, single_forms, jacobian, metric, factor = aligned(
        (2, FORM * steps),
        (2, steps + 1, size),
        (3, size),
        (_HISTORY + 2 * _LONGEST_RUN, count),
        (FORM * steps // 2,),
        (count // 8, size, 8),
        (count // 8, count, 8),
        (count // 8 + 1, count, 8),
    )
    states[:, 0], kets[_TARGET] = start, target
    turns = np.empty((2, *ansatz.turns.shape), complex)
    turns[0] = ansatz.turns
    single = jacobian.reshape(-1).view(np.float32)[: jacobian.size].reshape(jacobian.shape)
    space = (turns, forms, states, kets, vectors)
    matrices = (single_forms.view(np.float32), single, jacobian, metric, factor)
    circuit, costs = problem.kernel_form(ansatz), problem.optimiser_work(steps)
    progress, total = (rounds, 0, 0.0), 0.0
    while True:
        loss, work, progress = _optimise(circuit, space, matrices, costs, goal, to_beat, progress)
        total += work
        threads.checkpoint()
        if not progress[0]:
            return Ansatz(ansatz.pairs, turns[0], ansatz.gates, loss), total


def aligned(*shapes: tuple[int, ...]) -> list[np.ndarray]:
    """Arrays that start on a cache line, so that no vector straddles two."""
    sizes = list(map(math.prod, shapes))
    room = np.empty(sum(sizes) + 8)
    at, arrays = -room.ctypes.data // 8 & 7, []
    for shape, size in zip(shapes, sizes, strict=True):
        arrays.append(room[at : at + size].reshape(shape))
        at += size
    return arrays


@inplace_kernel
def _dot(left: np.ndarray, right: np.ndarray) -> float:
    return overlap(left, right, 1).real


@inplace_kernel
def _add(total: np.ndarray, weight: float, vector: np.ndarray) -> None:
    add_multiple(total, complex(weight), vector)


@inplace_kernel
def _assign(result: np.ndarray, weight: float, vector: np.ndarray) -> None:
    for i in range(len(result)):
        result[i] = weight * vector[i]


@inplace_kernel
def _turn(turns: np.ndarray, step: np.ndarray, axes: int, out: np.ndarray) -> None:
    """Each turn times the rotation that its entries of `step` describe."""
    for slot in range(2 * len(turns)):
        turn, result = turns[slot >> 1, slot & 1], out[slot >> 1, slot & 1]
        y = step[slot * axes]
        x = step[slot * axes + 1] if axes > 1 else 0.0
        z = step[slot * axes + 2] if axes > 2 else 0.0
        quarter = 0.25 * (x * x + y * y + z * z)
        scale = 1.0 / (1.0 + quarter)  # Cayley's form: unitary, and needs no sine.
        u, v = complex(scale * (1.0 - quarter), -scale * z), complex(scale * y, -scale * x)
        for i in range(2):
            left, right = turn[i, 0], turn[i, 1]
            if axes == 1:
                result[i, 0] = left.real * u.real + right.real * v.real
                result[i, 1] = right.real * u.real - left.real * v.real
            else:
                result[i, 0] = left * u + right * v
                result[i, 1] = right * u.conjugate() - left * v.conjugate()


@inplace_kernel
def _loss(circuit: tuple, space: tuple, step: np.ndarray, slot: int) -> float:
    """-log(fidelity) after a step from the current turns. Its forms and states go to `slot`."""
    turns, forms, states, kets, _ = space
    axes, final = circuit[3], states[slot, -1]
    _turn(turns[0], step, axes, turns[1])
    fill_forms(circuit, turns[1], forms[slot])
    evolve(circuit, forms[slot], states[slot], False)
    product = overlap(kets[_TARGET], final, axes)
    # Dividing by the norm keeps the turns' rounding from posing as accuracy.
    fidelity = (product.real**2 + product.imag**2) / _dot(final, final)
    return max(-np.log(max(fidelity, 1e-300)), 1e-17)


@inplace_kernel
def _gradient(circuit: tuple, space: tuple, aim: int, out: np.ndarray) -> None:
    _, forms, states, kets, _ = space
    fill_gradient(circuit, forms[0], states[0], kets[aim], kets[_BRA], out)


@inplace_kernel
def _accept(circuit: tuple, space: tuple, step: np.ndarray) -> None:
    _turn(space[0][0], step, circuit[3], space[0][0])


@inplace_kernel
def _corrected_step(
    circuit: tuple, space: tuple, factor: np.ndarray, loss: float, damping: float
) -> tuple[float, int]:
    """Finds a damped step. Returns the share of the predicted fall that it gets, and its tries.

    Each correction solves again, with the old Jacobian, for the residual that the step left.
    """
    _, _, states, kets, vectors = space
    gradient, best, step = vectors[_GRADIENT], vectors[_STEP], vectors[_CORRECTION]
    here, there, target, aim = states[0, -1], states[1, -1], kets[_TARGET], kets[_AIM]
    _assign(step, -1.0, gradient)
    solve(factor, step)
    predicted = damping * _dot(step, step) - _dot(gradient, step)
    reached, tries = np.inf, 0
    while tries < _CORRECTIONS:
        tries += 1
        tried = _loss(circuit, space, step, 1)
        if not tried < reached:
            break
        _assign(best, 1.0, step)
        fall, reached = reached - tried, tried
        if loss - reached > 0.9 * predicted or fall < 0.03 * predicted:
            break
        phase_here, phase_there = (
            overlap(here, target, circuit[3]),
            overlap(there, target, circuit[3]),
        )
        _assign(aim, 1.0, target)
        add_multiple(aim, phase_here, here)
        add_multiple(aim, phase_there * (-abs(phase_here) / max(abs(phase_there), 1e-300)), there)
        _gradient(circuit, space, _AIM, step)
        _add(step, damping, best)
        solve(factor, step)
        _assign(step, -1.0, step)
        _add(step, 1.0, best)
    return (loss - reached) / max(predicted, 1e-300), tries


@inplace_kernel
def _quasi_newton(
    circuit: tuple, space: tuple, factor: np.ndarray, loss: float, goal: float, steps: int
) -> tuple[float, int]:
    """Takes some L-BFGS steps. Returns the loss after them, and their number."""
    vectors = space[4]
    gradient, curvatures, weights = vectors[_GRADIENT], vectors[_CURVATURES], vectors[_WEIGHTS]
    moves, changes = vectors[_HISTORY:], vectors[_HISTORY + _LONGEST_RUN :]
    known = taken = 0
    while taken < steps and loss > goal:
        taken += 1
        move, change = moves[known], changes[known]
        _assign(move, -1.0, gradient)
        for k in range(known - 1, -1, -1):
            weights[k] = _dot(moves[k], move) / curvatures[k]
            _add(move, -weights[k], changes[k])
        solve(factor, move)
        for k in range(known):
            _add(move, weights[k] - _dot(changes[k], move) / curvatures[k], moves[k])
        slope = reached = 0.0
        for _attempt in range(4):
            slope, reached = 2.0 * _dot(gradient, move), _loss(circuit, space, move, 0)
            if reached < loss or not slope < 0.0:
                break
            _assign(move, max(-0.5 * slope / (reached - loss - slope), 0.1), move)
        if not reached < loss:
            clear(move)
            _loss(circuit, space, move, 0)
            break
        _accept(circuit, space, move)
        fall, loss = loss - reached, reached
        _assign(change, -1.0, gradient)
        _gradient(circuit, space, _TARGET, gradient)
        _add(change, 1.0, gradient)
        curvatures[known] = _dot(move, change)
        known += curvatures[known] > -1e-3 * slope
        if fall < 1e-6 * loss:
            break
    return loss, taken


@inplace_kernel
def _optimise(
    circuit: tuple,
    space: tuple,
    matrices: tuple,
    costs: tuple[float, float, float],
    goal: float,
    to_beat: float,
    progress: tuple[int, int, float],
) -> tuple[float, float, tuple[int, int, float]]:
    """The loss, the work, and how to go on: the rounds left, the slow ones, and the caution."""
    _, forms, states, _, vectors = space
    single_forms, single_jacobian, jacobian, metric, factor = matrices
    step_work, matrix_work, factor_work = costs
    rounds, slow_rounds, caution = progress
    step, gradient = vectors[_STEP], vectors[_GRADIENT]
    clear(step)
    loss, work = _loss(circuit, space, step, 0), 0.4 * step_work
    if loss <= goal or rounds == 0:
        return loss, work, (0, 0, 0.0)
    _gradient(circuit, space, _TARGET, gradient)
    caution = caution or (0.2 if loss > 0.02 else 0.02)
    while rounds and work < step_work + _UNINTERRUPTED_WORK:
        before, spent = loss, matrix_work
        if caution * min(loss, 0.3) > _SINGLE_PRECISION_DAMPING:
            for i in range(len(single_forms)):
                single_forms[i] = forms[0, i]
            fill_metric(circuit, single_forms, states[0], single_jacobian, metric)
        else:
            fill_metric(circuit, forms[0], states[0], jacobian, metric)
            spent *= 1.8
        run = int(min(max(0.5 * (spent + factor_work) / step_work, 4.0), _LONGEST_RUN, len(step)))
        for _attempt in range(3):
            damping = caution * min(loss, 0.3) + 1e-14
            factorise(metric, damping, factor)
            gain, tries = _corrected_step(circuit, space, factor, loss, damping)
            spent += factor_work + tries * step_work
            caution *= 0.3 if gain > 0.6 else 1.0 if gain > 0.2 else 2.0 if gain > 0.0 else 5.0
            if gain > 0.0:
                loss = _loss(circuit, space, step, 0)
                _accept(circuit, space, step)
                _gradient(circuit, space, _TARGET, gradient)
                break
        loss, taken = _quasi_newton(circuit, space, factor, loss, goal, run)
        work += spent + (taken + 1) * step_work
        rate = np.log(before / loss)
        hopeless = loss * np.exp(-_PATIENCE * rate) > to_beat
        slow_rounds = slow_rounds + 1 if hopeless or rate < 1e-3 else 0
        rounds = 0 if loss <= goal or slow_rounds >= 2 else rounds - 1
    return loss, work, (rounds, slow_rounds, caution)
