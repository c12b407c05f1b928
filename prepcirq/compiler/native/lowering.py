"""Rewrites every two-qubit block in SYC or √iSWAP, with as few as its Weyl coordinates allow."""

import itertools
from collections.abc import Iterator

import cirq
import cirq_google
import numpy as np

from prepcirq.compiler.ir.program import NATIVE, Program
from prepcirq.compiler.native.scheduling import scheduled
from prepcirq.compiler.optimise.blocks import TwoQubitBlocks
from prepcirq.compiler.optimise.cancellation import cancelled
from prepcirq.compiler.optimise.simplification import BATCH, Changes
from prepcirq.linalg import two_qubit
from prepcirq.linalg.one_qubit import (
    IDENTITY,
    TOLERANCE,
    H,
    X,
    Y,
    Z,
    dagger,
    rotation,
    turn_to_zero,
)
from prepcirq.linalg.two_qubit import blank_layers, coordinates, kron, with_local_gates

_SQUARES = np.array([kron(pauli, pauli) for pauli in (X, Y, Z)])


def _canonical(points: np.ndarray) -> np.ndarray:
    angles = points[:, :, None, None]
    parts = np.cos(angles) * np.eye(4) + 1j * np.sin(angles) * _SQUARES
    return parts[:, 0] @ parts[:, 1] @ parts[:, 2]


class _Entangler:
    """What the synthesis needs to know of a native gate."""

    matrix: np.ndarray
    point: tuple[float, float, float]

    def two_suffice(self, points: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def between_two(self, points: np.ndarray) -> np.ndarray:
        """The layer between two gates that gives these coordinates."""
        raise NotImplementedError

    def openings(self, points: np.ndarray) -> Iterator[np.ndarray]:
        """Layers to try before a first gate, so that two more complete the canonical gates."""
        raise NotImplementedError


class _SqrtIswap(_Entangler):
    """After Huang et al., arXiv:2105.06074, in half angles so that small blocks stay precise."""

    matrix = cirq.unitary(cirq.SQRT_ISWAP)
    point = (np.pi / 8, np.pi / 8, 0.0)

    def two_suffice(self, points: np.ndarray) -> np.ndarray:
        return points[:, 0] > points[:, 1] + abs(points[:, 2]) - TOLERANCE

    def between_two(self, points: np.ndarray) -> np.ndarray:
        x, y, z = points.T
        sin, cos = np.sin, np.cos
        volume = sin(x + y - z) * sin(x - y + z) * sin(x + y + z) * sin(x - y - z)
        larger = np.sqrt(abs(sin(x - y) * sin(x + y) + sin(z) ** 2 + np.sqrt(volume.clip(0))))
        smaller = np.minimum(larger, 2 * sin(x) * abs(sin(z)) * cos(y) / np.maximum(larger, 1e-300))
        alpha, beta = (2 * np.arcsin(sine.clip(0, 1)) for sine in (smaller, larger))
        height = np.sqrt(abs(cos(2 * x) * cos(2 * y) * cos(2 * z)))
        twist = rotation(Z, np.arctan2(height, np.copysign(2 * cos(x) * cos(z) * sin(y), z)))
        return np.stack([twist @ rotation(X, -alpha) @ twist, rotation(X, -beta)], axis=1)

    def openings(self, points: np.ndarray) -> Iterator[np.ndarray]:
        # These shift two of the three coordinates by pi/8, with either sign each.
        for turn, flip in itertools.product(
            (H, rotation(X, np.pi / 2), IDENTITY), (IDENTITY, X, Y, Z)
        ):
            yield np.broadcast_to([flip @ turn, turn], (len(points), 2, 2, 2))


class _Sycamore(_Entangler):
    """SYC is SWAP times exp(i 5 pi/24 ZZ) times Rz(-pi/12) on each wire."""

    matrix = cirq.unitary(cirq_google.SYC)
    point = (np.pi / 4, np.pi / 4, np.pi / 24)
    _STRENGTH = 5 * np.pi / 12

    def two_suffice(self, points: np.ndarray) -> np.ndarray:
        x, y, z = points.T
        return (abs(z) < TOLERANCE) & (x + y < self._STRENGTH + TOLERANCE)

    def between_two(self, points: np.ndarray) -> np.ndarray:
        # Rx on each wire between two ZZ rotations acts as one rotation in each eigenspace of XX.
        x, y, _ = points.T
        wide, narrow = np.arccos((np.sin([x + y, x - y]) / np.sin(self._STRENGTH)).clip(-1, 1))
        turns = np.stack([narrow + wide, narrow - wide], axis=1)
        return rotation(Z, np.pi / 12) @ rotation(X, turns)

    def openings(self, points: np.ndarray) -> Iterator[np.ndarray]:
        """The rest has z = 0 when the first gate's two axes m, n obey sum(m n weights) = goal."""
        squared = _canonical(2 * points + np.pi / 2)
        goal = np.einsum("bii->b", squared).imag / np.tan(self._STRENGTH)
        weights = np.einsum("bij,kji->bk", squared, _SQUARES).real
        rng = np.random.default_rng(0)
        for attempt in range(48):
            axis = np.eye(3)[attempt % 3] + rng.normal(size=3) * (attempt // 6) / 8
            axis /= np.linalg.norm(axis)
            along = axis * weights + 1e-30
            length = np.linalg.norm(along, axis=1)
            along /= length[:, None]
            across = np.cross(along, rng.normal(size=3))
            across /= np.linalg.norm(across, axis=1, keepdims=True)
            cosine = (goal / length).clip(-1, 1)[:, None]
            other = cosine * along + np.sqrt(1 - cosine**2) * across
            yield turn_to_zero(np.stack([np.broadcast_to(axis, other.shape), other], axis=1))


_ENTANGLERS = {"syc": _Sycamore(), "sqrt_iswap": _SqrtIswap()}


def _with_two(unitaries: np.ndarray, points: np.ndarray, gate: _Entangler) -> np.ndarray:
    layers = blank_layers(len(unitaries), 2)
    layers[:, 1] = gate.between_two(points)
    return with_local_gates(unitaries, layers, gate.matrix)


def native_layers(unitaries: np.ndarray, entangler: str) -> Changes:
    """(rows, their layers) for each number of gates that some of the unitaries need.

    That is at most three, but for weak interactions along all three axes, which take four SYC:
    three would have to add up to nearly a SWAP, and are too weak for it.
    """
    gate, points = _ENTANGLERS[entangler], coordinates(unitaries)
    none = points[:, 0] < TOLERANCE
    one = (abs(abs(points) - gate.point) < TOLERANCE).all(axis=1)
    two = gate.two_suffice(points) & ~none & ~one
    changes: Changes = []
    if len(rows := np.flatnonzero(none)):
        changes.append((rows, two_qubit.factors(unitaries[rows])[:, None]))
    if len(rows := np.flatnonzero(one)):
        changes.append(
            (rows, with_local_gates(unitaries[rows], blank_layers(len(rows), 1), gate.matrix))
        )
    if len(rows := np.flatnonzero(two)):
        changes.append((rows, _with_two(unitaries[rows], points[rows], gate)))
    rows = np.flatnonzero(~(none | one | two))
    canonical, waiting = _canonical(points[rows]), np.arange(len(rows))
    for opening in gate.openings(points[rows]):
        if not len(waiting):
            break
        rest = canonical[waiting] @ dagger(gate.matrix @ kron(*opening[waiting].swapaxes(0, 1)))
        rest_points = coordinates(rest)
        if (fits := gate.two_suffice(rest_points)).any():
            done, waiting = rows[waiting[fits]], waiting[~fits]
            layers = blank_layers(len(done), 3)
            layers[:, 1:3] = _with_two(rest[fits], rest_points[fits], gate)[:, :2]
            changes.append((done, with_local_gates(unitaries[done], layers, gate.matrix)))
    if len(rows := rows[waiting]):
        parts = [_canonical(points[rows] * mask) for mask in ([1, 0, 1], [0, 1, 0])]
        first, second = (_with_two(part, coordinates(part), gate) for part in parts)
        layers = blank_layers(len(rows), 4)
        layers[:, 1], layers[:, 3] = first[:, 1], second[:, 1]
        layers[:, 2] = second[:, 0] @ first[:, 2]
        changes.append((rows, with_local_gates(unitaries[rows], layers, gate.matrix)))
    return changes


def lowered(program: Program, entangler: str) -> Program:
    """The program with the named entangler in place of CZ."""
    if entangler == "cz":
        return program
    blocks = TwoQubitBlocks.of(program)
    if (blocks.czs + blocks.natives).max(initial=0) == 1:
        # CZs commute and their replacements do not, so they are first put in their best order.
        blocks = TwoQubitBlocks.of(scheduled(program).program)
    chosen = np.flatnonzero((blocks.czs > 0) | (blocks.natives > 1))
    unitaries = blocks.unitaries(chosen, _ENTANGLERS[entangler].matrix)
    changes: Changes = []
    for start in range(0, len(chosen), BATCH):
        for rows, layers in native_layers(unitaries[start : start + BATCH], entangler):
            found = chosen[start + rows]
            gains = (blocks.czs[found] > 0) | (blocks.natives[found] >= layers.shape[1])
            changes.append((found[gains], layers[gains]))
    return cancelled(blocks.replaced(changes, NATIVE))
