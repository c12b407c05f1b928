"""Isometries with few columns, as a cascade of multiplexed one-qubit gates on any qubits.

Cosine-sine decompositions settle one qubit at a time, which then controls all later gates. Each
multiplexer is built up to a diagonal that the one before it absorbs, so an isometry from m to n
qubits takes about 2^(m + n) CZs. Source: Bergholm et al., quant-ph/0410066.
"""

from collections.abc import Sequence

import numpy as np

from prepcirq.gates.multiplexer import changed_bit, demultiplexed
from prepcirq.gates.network import Network
from prepcirq.linalg.factorisations import completed, cosine_sine


def cascade_czs(width: int, inputs: int) -> int:
    """The CZs for an isometry from `inputs` qubits to `width`."""
    fresh = range(width - inputs + 1)
    unitaries = sum((2**inputs - 1) * (2 ** (done + inputs - 1) - 1) for done in fresh if inputs)
    return unitaries + sum(2 ** (done + inputs) - 1 for done in fresh[:-1])


def write_cascade(network: Network, columns: np.ndarray, wires: Sequence[int]) -> np.ndarray:
    """A circuit that takes |j> to column j, once multiplied by the returned phase j."""
    count = columns.shape[1]
    padded = completed(columns, 1 << (count - 1).bit_length())
    return _write_cases(network, padded[None], [], list(wires))[0, :count]


def _write_cases(
    network: Network, cases: np.ndarray, controls: list[int], wires: list[int]
) -> np.ndarray:
    """One isometry for each value of `controls`. Returns the phases, by case and column."""
    number, size, count = cases.shape
    if size == 1:
        return cases[:, 0]
    if size == count == 2:
        return _write_multiplexer(network, cases, controls, wires[0])
    top, rest = wires[0], wires[1:]
    if size == count:
        left, angles, right = map(np.array, zip(*map(cosine_sine, cases), strict=True))
        inputs = rest
    else:
        left, angles, right = _thin_cosine_sine(cases)
        inputs = wires[len(wires) - count.bit_length() + 1 :]

    phases = _write_cases(network, left.reshape(-1, *left.shape[2:]), [*controls, top], rest)
    cos, sin = np.cos(angles), np.sin(angles)
    turns = np.stack([cos, -sin, sin, cos], axis=-1).reshape(number, -1, 2, 2)
    turns = phases.reshape(number, 2, -1).mT[..., None] * turns
    phases = _write_multiplexer(network, turns.reshape(-1, 2, 2), controls + inputs, top)
    phases = phases.reshape(number, -1, 2).mT[..., None]
    if size > count:
        return _write_cases(network, phases[:, 0] * right, controls, inputs)
    right = (phases * right).reshape(2 * number, size // 2, size // 2)
    return _write_cases(network, right, [*controls, top], rest).reshape(number, count)


def _thin_cosine_sine(cases: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """(L, t, R) such that each case is L0 cos(t) R on top of L1 sin(t) R."""
    number, size, count = cases.shape
    bases, factors = np.linalg.qr(cases.reshape(number, 2, size // 2, count))
    parts = [cosine_sine(completed(factor.reshape(-1, count))) for factor in factors]
    left, angles, right = map(np.array, zip(*parts, strict=True))
    return bases @ left, angles, right[:, 0]


def _write_multiplexer(
    network: Network, unitaries: np.ndarray, controls: list[int], target: int
) -> np.ndarray:
    gates, diagonal = demultiplexed(unitaries)
    for step in range(len(gates) - 1, 0, -1):
        network.turn(target, gates[step]).cz(controls[-1 - changed_bit(step)], target)
    network.turn(target, gates[0])
    return diagonal
