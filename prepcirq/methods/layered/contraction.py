"""Kernels for the overlap of a shallow circuit with a matrix product state, and its gradient.

The network is contracted qubit by qubit, not layer by layer. An entangler is a sum of products
of one-qubit operators (2 terms for CZ, 4 for fSim). It *opens* a leg for that sum on its first
qubit and *closes* it on its second. The environment at a cut has one row for each value of the
legs that are open there, and one column for each value of the target's bond. So the work is linear
in the width, and exponential only in the number of entanglers that cross a cut.

Columns come in blocks of one SIMD vector. An environment is laid out as (block, row, lane), and a
block on its way along a wire as (row, the wire's bit, lane), where it stays in the fastest cache.
"""

from typing import NamedTuple

import numpy as np

from prepcirq.linalg import lbfgs
from prepcirq.linalg.simd import WIDTH, add_product, load, spread, store, summed, zeros
from prepcirq.runtime.kernels import inplace_kernel, kernel

_ROW = 2 * WIDTH
_TILE = WIDTH * WIDTH
# What a step does after its rotation, and the columns of `Plan.steps`.
_OPEN, _CLOSE, _END = range(3)
_KIND, _OUTER, _INNER, _START = range(4)
# Progress is assumed to last for this many stretches at the latest one's pace.
_PATIENCE = 6


class Network(NamedTuple):
    """What stays fixed while circuits are fitted.

    Attributes:
        tiles: The conjugated target as (site, left block, right block, bit, left, right), flat.
        transposed: The same with the last two axes exchanged.
        blocks: The number of column blocks at each of the n + 1 cuts.
        starts: Where each site's tiles start.
        factors: The entangler's terms on its first qubit and on its second, then the identity.
    """

    tiles: np.ndarray
    transposed: np.ndarray
    blocks: np.ndarray
    starts: np.ndarray
    factors: np.ndarray


class Plan(NamedTuple):
    """The steps that contract the sites from `first` on, one for each rotation.

    Attributes:
        steps: The kind, the rows above and below its leg, and where its input lies in the scratch.
        rotations: Which of the ansatz's rotations each step applies.
        bounds: Each site's first step, and then their number.
        offsets: Where the environment at each cut starts, and then their total size.
        scratch: The room that the longest wire needs.
        work: The rows that one contraction passes over.
    """

    first: int
    steps: np.ndarray
    rotations: np.ndarray
    bounds: np.ndarray
    offsets: np.ndarray
    scratch: int
    work: float


@kernel
def planned(pairs: np.ndarray, blocks: np.ndarray, terms: int, first: int, last: int) -> Plan:
    """For the sites from `first` up to `last`. Legs are stacked in the order of their opening."""
    width = len(blocks) - 1
    steps = np.zeros((2 * len(pairs) + width, 4), np.int64)
    rotations, legs = np.zeros(len(steps), np.int64), np.zeros(len(pairs), np.int64)
    bounds, offsets = np.zeros(last - first + 1, np.int64), np.zeros(last - first + 2, np.int64)
    count = open_legs = scratch = 0
    work = 0.0
    earliest = first  # Of the sites whose legs are still open at `first`.
    for gate in range(len(pairs)):
        if pairs[gate, 1] >= first:
            earliest = min(earliest, pairs[gate, 0])
    for site in range(earliest, last + 1):
        if site >= first:
            size = blocks[site] * terms**open_legs * WIDTH
            bounds[site - first], offsets[site - first + 1] = count, offsets[site - first] + size
        start = 0
        for gate in range(len(pairs) + 1 if site < last else 0):
            if gate < len(pairs) and (
                pairs[gate, 1] < first or site not in (pairs[gate, 0], pairs[gate, 1])
            ):
                continue
            rows = inner = terms**open_legs
            if gate == len(pairs):
                kind, outer, rotation = _END, 1, site
            elif pairs[gate, 0] == site:
                kind, outer, rotation = _OPEN, 1, width + 2 * gate
                legs[open_legs] = gate
                open_legs += 1
            else:
                place = 0
                while legs[place] != gate:
                    place += 1
                open_legs -= 1
                for later in range(place, open_legs):
                    legs[later] = legs[later + 1]
                kind, rotation = _CLOSE, width + 2 * gate + 1
                outer, inner = terms ** (open_legs - place), terms**place
            if site >= first:
                step = steps[count]
                step[_KIND], step[_OUTER], step[_INNER], step[_START] = kind, outer, inner, start
                rotations[count] = rotation
                count += 1
                start += rows * _ROW
                scratch = max(scratch, start + rows * _ROW)
                passes = 2 * blocks[site + 1] if kind == _END else terms if kind == _OPEN else 1
                work += blocks[site] * (float(rows) * passes + 16)
    return Plan(first, steps[:count], rotations[:count], bounds, offsets, scratch, work)


@inplace_kernel
def _matrices(network: Network, plan: Plan, rotations: np.ndarray, matrices: np.ndarray) -> None:
    """Each step's terms times its rotation: [[a, -b*], [b, a*]] over the norm of (a, b)."""
    for step in range(len(plan.steps)):
        a, b = rotations[2 * step], rotations[2 * step + 1]
        scale = 1 / np.sqrt((a * np.conj(a) + b * np.conj(b)).real)
        a, b = a * scale, b * scale
        for term in range(network.factors.shape[1]):
            for bit in range(2):
                zero = network.factors[plan.steps[step, _KIND], term, bit, 0]
                one = network.factors[plan.steps[step, _KIND], term, bit, 1]
                at = (step * network.factors.shape[1] + term) * 4 + 2 * bit
                matrices[at] = zero * a + one * b
                matrices[at + 1] = one * np.conj(a) - zero * np.conj(b)


@inplace_kernel
def _along_wire(plan: Plan, site: int, terms: int, matrices: np.ndarray, wire: np.ndarray) -> int:
    """Carries a block from the start of `wire` through a site's steps. Returns where it ends."""
    end = 0
    for step in range(plan.bounds[site], plan.bounds[site + 1]):
        kind, outer = plan.steps[step, _KIND], plan.steps[step, _OUTER]
        inner, start = plan.steps[step, _INNER] * _ROW, plan.steps[step, _START]
        end = start + outer * inner * (terms if kind == _CLOSE else 1)
        for term in range(1 if kind == _END else terms):
            at = (step * terms + term) * 4
            m00, m01 = spread(matrices, at), spread(matrices, at + 1)
            m10, m11 = spread(matrices, at + 2), spread(matrices, at + 3)
            adds = kind == _CLOSE and term > 0
            for above in range(outer):
                plain, legged = above * inner, (above * terms + term) * inner
                source = start + (legged if kind == _CLOSE else plain)
                result = end + (plain if kind == _CLOSE else legged)
                for i in range(0, inner, _ROW):
                    zero, one = load(wire, source + i), load(wire, source + i + WIDTH)
                    low = load(wire, result + i) if adds else zeros(wire)
                    high = load(wire, result + i + WIDTH) if adds else zeros(wire)
                    store(wire, result + i, add_product(add_product(low, m00, zero), m01, one))
                    high = add_product(add_product(high, m10, zero), m11, one)
                    store(wire, result + i + WIDTH, high)
    return end


@inplace_kernel
def _back_along_wire(
    plan: Plan,
    site: int,
    terms: int,
    matrices: np.ndarray,
    wire: np.ndarray,
    back: np.ndarray,
    slopes: np.ndarray,
) -> None:
    """The transpose of `_along_wire`, on `back`. Adds each matrix's derivative to `slopes`."""
    for step in range(plan.bounds[site + 1] - 1, plan.bounds[site] - 1, -1):
        kind, outer = plan.steps[step, _KIND], plan.steps[step, _OUTER]
        inner, start = plan.steps[step, _INNER] * _ROW, plan.steps[step, _START]
        end = start + outer * inner * (terms if kind == _CLOSE else 1)
        for term in range(1 if kind == _END else terms):
            at = (step * terms + term) * 4
            m00, m01 = spread(matrices, at), spread(matrices, at + 1)
            m10, m11 = spread(matrices, at + 2), spread(matrices, at + 3)
            d00 = d01 = d10 = d11 = zeros(wire)
            adds = kind == _OPEN and term > 0
            for above in range(outer):
                plain, legged = above * inner, (above * terms + term) * inner
                source = start + (legged if kind == _CLOSE else plain)
                result = end + (plain if kind == _CLOSE else legged)
                for i in range(0, inner, _ROW):
                    low, high = load(back, result + i), load(back, result + i + WIDTH)
                    zero, one = load(wire, source + i), load(wire, source + i + WIDTH)
                    d00, d01 = add_product(d00, low, zero), add_product(d01, low, one)
                    d10, d11 = add_product(d10, high, zero), add_product(d11, high, one)
                    zero = load(back, source + i) if adds else zeros(wire)
                    one = load(back, source + i + WIDTH) if adds else zeros(wire)
                    store(back, source + i, add_product(add_product(zero, m00, low), m10, high))
                    one = add_product(add_product(one, m01, low), m11, high)
                    store(back, source + i + WIDTH, one)
            slopes[at] += summed(d00)
            slopes[at + 1] += summed(d01)
            slopes[at + 2] += summed(d10)
            slopes[at + 3] += summed(d11)


@inplace_kernel
def _add_times_tile(
    result: np.ndarray,
    to: tuple[int, int],
    source: np.ndarray,
    start: tuple[int, int],
    rows: int,
    tiles: np.ndarray,
    tile: int,
) -> None:
    """Adds rows of `source` times a tile to rows of `result`. Places are (offset, stride)."""
    for row in range(rows):
        total, at = load(result, to[0] + row * to[1]), start[0] + row * start[1]
        for lane in range(WIDTH):
            total = add_product(total, spread(source, at + lane), load(tiles, tile + lane * WIDTH))
        store(result, to[0] + row * to[1], total)


@inplace_kernel
def _clear(array: np.ndarray, start: int, stop: int) -> None:
    for i in range(start, stop, WIDTH):
        store(array, i, zeros(array))


@inplace_kernel
def _rows(network: Network, plan: Plan, cut: int) -> int:
    return (plan.offsets[cut + 1] - plan.offsets[cut]) // (network.blocks[plan.first + cut] * WIDTH)


@inplace_kernel
def _tile(network: Network, site: int, block: int, other: int) -> int:
    return network.starts[site] + (block * network.blocks[site + 1] + other) * 2 * _TILE


@inplace_kernel
def _enter_wire(left: np.ndarray, start: int, rows: int, wire: np.ndarray) -> None:
    for row in range(rows):
        store(wire, row * _ROW, load(left, start + row * WIDTH))
        store(wire, row * _ROW + WIDTH, zeros(wire))


class Workspace(NamedTuple):
    """The environments from both sides, laid out by `Plan.offsets`, and room to work in."""

    left: np.ndarray
    right: np.ndarray
    wire: np.ndarray
    back: np.ndarray
    matrices: np.ndarray
    slopes: np.ndarray


@inplace_kernel
def sweep_right(network: Network, plan: Plan, rotations: np.ndarray, room: Workspace) -> None:
    """Fills in the left environments from the first."""
    terms, left, wire = network.factors.shape[1], room.left, room.wire
    _matrices(network, plan, rotations, room.matrices)
    for site in range(len(plan.bounds) - 1):
        rows, next_rows = _rows(network, plan, site), _rows(network, plan, site + 1)
        _clear(left, plan.offsets[site + 1], plan.offsets[site + 2])
        for block in range(network.blocks[plan.first + site]):
            _enter_wire(left, plan.offsets[site] + block * rows * WIDTH, rows, wire)
            end = _along_wire(plan, site, terms, room.matrices, wire)
            for other in range(network.blocks[plan.first + site + 1]):
                to = (plan.offsets[site + 1] + other * next_rows * WIDTH, WIDTH)
                tile = _tile(network, plan.first + site, block, other)
                for bit in range(2):
                    start = (end + bit * WIDTH, _ROW)
                    _add_times_tile(
                        left, to, wire, start, next_rows, network.tiles, tile + bit * _TILE
                    )


@inplace_kernel
def sweep_left(network: Network, plan: Plan, room: Workspace) -> None:
    """After `sweep_right`: fills in the right environments from the last, and the slopes."""
    terms, right, back = network.factors.shape[1], room.right, room.back
    for i in range(len(room.slopes)):
        room.slopes[i] = 0
    for site in range(len(plan.bounds) - 2, -1, -1):
        rows, next_rows = _rows(network, plan, site), _rows(network, plan, site + 1)
        for block in range(network.blocks[plan.first + site]):
            here = plan.offsets[site] + block * rows * WIDTH
            _enter_wire(room.left, here, rows, room.wire)
            end = _along_wire(plan, site, terms, room.matrices, room.wire)
            _clear(back, end, end + next_rows * _ROW)
            for other in range(network.blocks[plan.first + site + 1]):
                start = (plan.offsets[site + 1] + other * next_rows * WIDTH, WIDTH)
                tile = _tile(network, plan.first + site, block, other)
                for bit in range(2):
                    to = (end + bit * WIDTH, _ROW)
                    tiles = network.transposed
                    _add_times_tile(back, to, right, start, next_rows, tiles, tile + bit * _TILE)
            _back_along_wire(plan, site, terms, room.matrices, room.wire, back, room.slopes)
            for row in range(rows):
                store(right, here + row * WIDTH, load(back, row * _ROW))


@inplace_kernel
def overlap(plan: Plan, room: Workspace) -> complex:
    """After `sweep_right`: <target|circuit>, where the two sides meet at the last cut."""
    total = zeros(room.left)
    for i in range(plan.offsets[-2], plan.offsets[-1], WIDTH):
        total = add_product(total, load(room.left, i), load(room.right, i))
    return summed(total)


@inplace_kernel
def loss_and_gradient(
    network: Network, plan: Plan, rotations: np.ndarray, room: Workspace, gradient: np.ndarray
) -> float:
    """Minus the logarithm of the fidelity. A complex slope holds those of both parts."""
    sweep_right(network, plan, rotations, room)
    sweep_left(network, plan, room)
    value, terms = overlap(plan, room) + 1e-150, network.factors.shape[1]
    for step in range(len(plan.steps)):
        by_a = by_b = 0 * value
        for term in range(terms):
            for bit in range(2):
                zero = network.factors[plan.steps[step, _KIND], term, bit, 0]
                one = network.factors[plan.steps[step, _KIND], term, bit, 1]
                at = (step * terms + term) * 4 + 2 * bit
                first, second = room.slopes[at] * (1 / value), room.slopes[at + 1] * (1 / value)
                by_a += np.conj(zero * first) + one * second
                by_b += np.conj(one * first) - zero * second
        a, b = rotations[2 * step], rotations[2 * step + 1]
        scale = 1 / np.sqrt((a * np.conj(a) + b * np.conj(b)).real)
        # The overlap is linear in a rotation, so the slope along (a, b) itself is exactly 1.
        gradient[2 * step] = 2 * scale * (a * scale - by_a)
        gradient[2 * step + 1] = 2 * scale * (b * scale - by_b)
    return -2 * np.log(abs(value))


@inplace_kernel
def descend(
    network: Network,
    plan: Plan,
    room: Workspace,
    state: lbfgs.Minimiser,
    views: tuple[np.ndarray, np.ndarray],
    stop: tuple[int, int, float, float],
) -> int:
    """Runs L-BFGS, and returns how many evaluations it took.

    Args:
        views: The state's point and gradient, in the network's type.
        stop: The most evaluations; how many make a stretch; the least gain of a stretch; and a
            loss to reach, which ends the descent as soon as it looks out of reach.
    """
    count, stretch, least_gain, goal = stop
    earlier = state.numbers[lbfgs.VALUE]
    for done in range(1, count + 1):
        if not lbfgs.advance(state, loss_and_gradient(network, plan, views[0], room, views[1])):
            return done - 1
        if done % stretch == 0:
            loss = state.numbers[lbfgs.VALUE]
            if earlier - loss < max(least_gain, (loss - goal) / _PATIENCE):
                return done - 1
            earlier = loss
    return count
