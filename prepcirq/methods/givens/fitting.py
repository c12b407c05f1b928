"""Fits a network's angles to orbitals, and predicts what a rotation more or less would change.

What is minimised is the weight of the orbitals, pulled back to the start, on the empty modes. That
is the loss to first order, needs no determinant, and is a sum of squares.
"""

from typing import NamedTuple

import numpy as np
import scipy.linalg

from prepcirq.linalg import lbfgs
from prepcirq.methods.givens.network import Network, rotate, undo
from prepcirq.runtime.kernels import inplace_kernel, kernel

_HISTORY = 12
# A descent ends when so many steps lower the weight by less than this share.
_PATIENCE, _PROGRESS = 15, 1e-3
_ROUNDING = 1e-15


def fitted(network: Network, orbitals: np.ndarray, steps: int) -> tuple[Network, int]:
    """After at most so many steps of L-BFGS, and how many it took."""
    if not len(network):
        return network, 1
    dtype, size = orbitals.dtype, network.rotations.size
    state = lbfgs.minimiser(network.rotations.ravel().view(float), _HISTORY)
    point, gradient, best = (
        part.view(dtype)[:size].reshape(-1, 2) for part in (state.point, state.gradient, state.best)
    )
    taken = _descend(state, point, gradient, network.filled, network.bonds, orbitals, steps)
    return network.with_rotations(best), taken


@kernel
def _descend(
    state: lbfgs.Minimiser,
    point: np.ndarray,
    gradient: np.ndarray,
    filled: np.ndarray,
    bonds: np.ndarray,
    orbitals: np.ndarray,
    steps: int,
) -> int:
    columns, stray, unit = orbitals.copy(), orbitals.copy(), point.copy()
    earlier = np.inf
    for step in range(steps):
        value = log_weight(point, gradient, filled, bonds, orbitals, columns, stray, unit)
        if not lbfgs.advance(state, value):
            break
        if step % _PATIENCE == 0:
            if state.numbers[lbfgs.VALUE] > earlier - _PROGRESS:
                break
            earlier = state.numbers[lbfgs.VALUE]
    return step + 1


@inplace_kernel
def log_weight(
    point: np.ndarray,
    gradient: np.ndarray,
    filled: np.ndarray,
    bonds: np.ndarray,
    orbitals: np.ndarray,
    columns: np.ndarray,
    stray: np.ndarray,
    unit: np.ndarray,
) -> float:
    """The logarithm of the weight, and its gradient, for rotations of any length."""
    for g in range(len(bonds)):
        a, b = point[g, 0], point[g, 1]
        scale = 1 / np.sqrt((a * np.conj(a) + b * np.conj(b)).real)
        unit[g, 0], unit[g, 1], gradient[g, 0] = a * scale, b * scale, scale
    for mode in range(len(filled)):
        for i in range(orbitals.shape[1]):
            columns[mode, i] = orbitals[mode, i]
    undo(columns, bonds, unit)
    weight = _ROUNDING
    for mode in range(len(filled)):
        for i in range(orbitals.shape[1]):
            stray[mode, i] = 0 if filled[mode] else columns[mode, i]
            weight += (stray[mode, i] * np.conj(stray[mode, i])).real
    for g, k in enumerate(bonds):
        a, b = unit[g, 0], unit[g, 1]
        slope = 0 * a  # Against a small rotation just before this one.
        for i in range(orbitals.shape[1]):
            slope += np.conj(stray[k, i]) * columns[k + 1, i] - stray[k + 1, i] * np.conj(
                columns[k, i]
            )
        slope *= 2 * gradient[g, 0].real / weight
        gradient[g, 0], gradient[g, 1] = -np.conj(b) * slope, np.conj(a) * slope
        rotate(columns, k, a, b)
        rotate(stray, k, a, b)
    return float(np.log(weight))


def polished(network: Network, orbitals: np.ndarray, steps: int, goal: float = 0) -> Network:
    """By Levenberg-Marquardt, which goes on where L-BFGS crawls: close to an exact fit."""
    loss = network.loss(orbitals)
    damping = 0.01 * loss
    for _ in range(steps if len(network) else 0):
        if loss <= max(goal, 100 * _ROUNDING):
            break
        own = _Tangents.at(network, np.arange(len(network)), network.bonds)
        metric, slopes = own.products(own), own.slopes(network, orbitals)
        for _ in range(5):
            factor = scipy.linalg.cho_factor(_damped(metric, damping), check_finite=False)
            parts = scipy.linalg.cho_solve(factor, slopes, check_finite=False)
            turn = np.ascontiguousarray(parts.reshape(-1, len(network)).T).view(orbitals.dtype)
            a, b = network.rotations.T
            moved = network.with_rotations(network.rotations + turn * np.c_[-b.conj(), a.conj()])
            if (lower := moved.loss(orbitals)) < loss:
                break
            damping *= 8
        else:
            break
        network, loss, damping, stalled = moved, lower, damping / 5, lower > 0.995 * loss
        if stalled:
            break
    return network


class Forecast(NamedTuple):
    """Changes of the loss to second order, if the other rotations adapt.

    Attributes:
        removals: The rise without each rotation.
        times, bonds, gains: Every place for one more rotation, and the fall with it.
    """

    removals: np.ndarray
    times: np.ndarray
    bonds: np.ndarray
    gains: np.ndarray


def forecast(network: Network, orbitals: np.ndarray, loss: float) -> Forecast:
    count, last = len(network), len(orbitals) - 2
    times = np.concatenate([np.zeros(last + 1, int), np.repeat(np.arange(count) + 1, 2)])
    bonds = np.concatenate([np.arange(last + 1), (network.bonds[:, None] + [-1, 1]).ravel()])
    times, bonds = (each[(bonds >= 0) & (bonds <= last)] for each in (times, bonds))
    own, new = (
        _Tangents.at(network, np.arange(count), network.bonds),
        _Tangents.at(network, times, bonds),
    )
    damping = 0.02 * loss  # Angles cannot go far before the forecast fails.
    inverse = np.linalg.inv(_damped(own.products(own), damping))
    shared = own.products(new)
    adapted = inverse @ shared
    slopes = new.slopes(network, orbitals) - own.slopes(network, orbitals) @ adapted
    room = (new.squares() - np.sum(shared * adapted, axis=0)).clip(0) + damping + _ROUNDING
    gains = (slopes**2 / room).reshape(-1, len(times)).sum(0)

    a, b = network.rotations.T
    angles = np.arctan2(abs(b), abs(a))
    freedom = inverse.diagonal().reshape(1 + np.iscomplexobj(b), count).mean(0)
    return Forecast(angles**2 * (1 / freedom - damping).clip(0), times, bonds, gains)


def _damped(metric: np.ndarray, damping: float) -> np.ndarray:
    return metric + (damping + 1e-12) * np.eye(len(metric))


class _Tangents(NamedTuple):
    """Small rotations within a network, each by its two modes as they are at the start.

    If complex, results list all the real directions and then all the imaginary ones.
    """

    upper_filled: np.ndarray
    upper_empty: np.ndarray
    lower_filled: np.ndarray
    lower_empty: np.ndarray

    @staticmethod
    def at(network: Network, times: np.ndarray, bonds: np.ndarray) -> "_Tangents":
        start = np.eye(len(network.filled), dtype=network.rotations.dtype)
        modes = np.empty((2, len(times), len(start)), start.dtype)
        _trace_modes(start, network.bonds, network.rotations, times, bonds, modes)
        return _Tangents(*(m[:, part] for m in modes for part in (network.filled, ~network.filled)))

    def products(self, other: "_Tangents") -> np.ndarray:
        uf, ue, lf, le = self
        UF, UE, LF, LE = (each.T for each in other)
        like = (le @ LE.conj()) * (uf.conj() @ UF) + (ue.conj() @ UE) * (lf @ LF.conj())
        unlike = (le @ UE.conj()) * (uf.conj() @ LF) + (ue.conj() @ LE) * (lf @ UF.conj())
        if not np.iscomplexobj(like):
            return like - unlike
        plus, minus = like + unlike, like - unlike
        return np.block([[minus.real, -plus.imag], [minus.imag, plus.real]])

    def squares(self) -> np.ndarray:
        """The diagonal of `products`."""
        uf, ue, lf, le = self
        like = np.vecdot(le, le) * np.vecdot(uf, uf) + np.vecdot(ue, ue) * np.vecdot(lf, lf)
        unlike = 2 * np.vecdot(ue, le) * np.vecdot(uf, lf)
        both = np.concatenate([like - unlike, like + unlike]).real
        return both if np.iscomplexobj(like) else both[: len(like)]

    def slopes(self, network: Network, orbitals: np.ndarray) -> np.ndarray:
        """Half the rate at which each lowers the weight."""
        columns = network.pulled_back(orbitals)
        residual = columns[~network.filled] @ columns[network.filled].conj().T
        uf, ue, lf, le = self
        slopes = np.vecdot(uf, le @ residual) - np.vecdot(ue @ residual, lf)
        return np.concatenate([slopes.real, slopes.imag]) if np.iscomplexobj(slopes) else slopes


@inplace_kernel
def _trace_modes(
    product: np.ndarray,
    bonds: np.ndarray,
    rotations: np.ndarray,
    times: np.ndarray,
    wanted: np.ndarray,
    modes: np.ndarray,
) -> None:
    done = 0
    for index, time in enumerate(times):
        while done < time:
            rotate(product, bonds[done], rotations[done, 0], rotations[done, 1])
            done += 1
        for side in range(2):
            for i in range(len(product)):
                modes[side, index, i] = product[wanted[index] + side, i]
