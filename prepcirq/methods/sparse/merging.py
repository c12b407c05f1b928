"""Merging two terms at any width, with gates on couplers.

This is the step of Gleinig and Hoefler (DAC 2021), made for a coupling graph. A tree of CNOTs
leaves two terms differing on one site; parities brought to its neighbours then tell the two from
all other terms, and control a rotation that is right only up to the phases of those others.
"""

import dataclasses
import functools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from prepcirq.linalg.gf2 import lowest, ones, to_masks
from prepcirq.linalg.paulis import MATRICES, Z
from prepcirq.methods.sparse.reduction import Reduction, Step
from prepcirq.synthesis.patch import Patch, gathering_cost

# Close pairs are looked for among this many terms.
_WINDOW = 256
# About the CZs that one more control adds to a rotation.
_CONTROL_CZS = 6
_Cnots = tuple[tuple[int, int], ...]


class _Parity(NamedTuple):
    """The XOR along `path`, or its far end `alone`, which `cost` CNOTs bring to its start.

    It is `value` in the pair, and in the terms `sharing`.
    """

    path: tuple[int, ...]
    alone: bool
    cost: int
    value: int
    sharing: int


@dataclasses.dataclass(frozen=True)
class _Control:
    """After the CNOTs `load`, the neighbour `site` holds `value` in both terms of the pair."""

    site: int
    load: _Cnots
    value: int


@dataclasses.dataclass(frozen=True)
class _Merge:
    terms: tuple[int, int]
    site: int
    cnots: list[tuple[int, int]]
    controls: list[_Control]

    def cost(self) -> int:
        uses = [self.controls[index] for index in _order(len(self.controls))]
        return len(self.cnots) + sum(1 for _ in _loaded(uses))


def merge_a_pair(state: Reduction, within: int, *, tries: int) -> None:
    """Makes the cheapest of `tries` merges, on the connected sites `within`."""
    options = []
    for first, second, difference in _close_pairs(state, within, 3 * tries)[:tries]:
        roots = sorted(
            ones(difference), key=lambda s: -(state.patch.adjacent[s] & within).bit_count()
        )
        for root in roots[: 1 + (tries > 2)]:
            options.append(_planned(state, (first, second), difference, root, within))
    merge = min(options, key=_Merge.cost)
    for control, target in merge.cnots:
        state.cnot(control, target)
    kept, merged = sorted(merge.terms, key=lambda term: state.columns[merge.site] >> term & 1)
    sign = state.relative_sign(kept, merged)
    tilt = math.atan2(sign * state.magnitudes[merged], state.magnitudes[kept])
    # The pair should end with the commoner bit, which keeps a light column light.
    if 2 * state.columns[merge.site].bit_count() > state.num_terms:
        tilt += math.pi / 2
    state.transform(merge.site, _rotation(merge.controls, tilt), [(kept, merged, sign)])


def _close_pairs(state: Reduction, within: int, count: int) -> list[tuple[int, int, int]]:
    """The pairs that differ on the fewest sites, with those sites, by the cost of their trees."""
    terms, bits = state.bits()
    bits = bits[:, :_WINDOW]
    signs = 1 - 2 * bits.astype(np.float32)
    first, second = np.triu_indices(bits.shape[1], 1)
    # Of equally close pairs, those with rare bits are the easiest to tell from the rest.
    typicality = signs.sum(1) @ signs
    rarity = np.argsort(np.argsort(-typicality, kind="stable"))
    closeness = (signs.T @ signs)[first, second].astype(np.int64) * 2 * _WINDOW
    order = -(closeness + rarity[first] + rarity[second]) * len(first) + np.arange(len(first))
    best = np.sort(np.partition(order, min(count, len(order) - 1))[:count]) % len(first)
    first, second = first[best], second[best]
    differences = to_masks((bits[:, first] ^ bits[:, second]).T)
    pairs = [(terms[i], terms[j], d) for i, j, d in zip(first, second, differences, strict=True)]
    return sorted(
        pairs, key=lambda p: gathering_cost(state.patch.tree(p[2], lowest(p[2]), within), p[2])
    )


def _planned(
    state: Reduction, terms: tuple[int, int], difference: int, root: int, within: int
) -> _Merge:
    columns, cnots = state.columns.copy(), []
    for child, parent in state.patch.tree(difference, root, within):
        if not difference >> parent & 1:
            difference |= 1 << parent
            cnots.append((child, parent))
        cnots.append((parent, child))
    for control, target in cnots:
        columns[target] ^= columns[control]

    others = state.alive ^ 1 << terms[0] ^ 1 << terms[1]
    parities = list(_parities(columns, terms[0], _paths(state.patch, root, within)))
    return _Merge(terms, root, cnots, _isolating(parities, others))


def _parities(columns: list[int], term: int, paths: list[tuple[int, ...]]) -> Iterator[_Parity]:
    for path in paths:
        total = 0
        for site in path:
            total ^= columns[site]
        for alone, column in enumerate([total, columns[path[-1]]][: len(path)]):
            value = column >> term & 1
            sharing = column if value else ~column
            yield _Parity(path, bool(alone), (len(path) - 1) << alone, value, sharing)


def _isolating(parities: list[_Parity], others: int) -> list[_Control]:
    """Controls that none of `others` passes, each with the most information for its CZs."""
    controls: list[_Control] = []
    loaded: dict[int, int] = {}

    def worth(parity: _Parity) -> float:
        czs = _CONTROL_CZS + parity.cost
        if parity.path[0] in loaded:  # The two parities must take turns on that neighbour.
            czs += 2 * (parity.cost + loaded[parity.path[0]])
        return (
            math.log((others.bit_count() + 1) / ((others & parity.sharing).bit_count() + 1)) / czs
        )

    while others:
        path, alone, cost, value, sharing = max(parities, key=worth)
        others &= sharing
        loaded[path[0]] = cost
        inwards = [(path[k], path[k - 1]) for k in range(len(path) - 1, 0, -1)]
        outwards = [(b, a) for a, b in inwards] if alone else []
        controls.append(_Control(path[0], (*outwards, *inwards), value))
    # Those that must make way for another go last, where they are used least.
    sites = [control.site for control in controls]
    return sorted(controls, key=lambda control: (sites.count(control.site) > 1, len(control.load)))


@functools.lru_cache(maxsize=256)
def _paths(patch: Patch, root: int, within: int) -> list[tuple[int, ...]]:
    """A shortest path to each site from a neighbour of `root`; together they form a forest."""
    paths: list[tuple[int, ...]] = [(site,) for site in ones(patch.adjacent[root] & within)]
    within &= ~(patch.adjacent[root] | 1 << root)
    for path in paths:
        paths += [(*path, site) for site in ones(patch.adjacent[path[-1]] & within)]
        within &= ~patch.adjacent[path[-1]]
    return paths


def _loaded(uses: Sequence[_Control]) -> Iterator[tuple[int, int] | _Control]:
    """The uses, with the CNOTs between them that swap one neighbour's parity for another."""
    held: dict[int, _Cnots] = {}
    for control in uses:
        before, after = held.get(control.site, ()), control.load
        if before != after:
            yield from reversed(before)
            yield from after
        held[control.site] = after
        yield control


def _rotation(controls: Sequence[_Control], tilt: float) -> list[Step]:
    """Takes cos(tilt)|0> + sin(tilt)|1> to |0> if all controls hold; otherwise it is diagonal."""
    if not controls:
        cos, sin = math.cos(tilt), math.sin(tilt)
        return [np.array([[cos, sin], [-sin, cos]])]
    reflections = _merging_reflections(len(controls), tilt)
    axes = (axis for _, axis in reflections)
    steps: list[Step] = []
    for step in _loaded([controls[index] for index, _ in reflections]):
        if isinstance(step, _Control):
            x, y, z = next(axes)
            basis = _reflection((x, y, z + 1) if z > 0 else (-x, -y, 1 - z))
            # An axis below the equator is replaced by its opposite: a sign on the control's terms.
            steps += [basis, step.site, basis if step.value else basis @ MATRICES[Z]]
        else:
            steps.append(step)
    return steps


def _reflection(axis: Sequence[float]) -> np.ndarray:
    x, y, z = (part / math.hypot(*axis) for part in axis)
    return np.array([[z, x - 1j * y], [x + 1j * y, -z]])


# A control, and the axis about which it turns the site by half a turn.
_Reflections = list[tuple[int, np.ndarray]]


def _merging_reflections(count: int, tilt: float) -> _Reflections:
    """A B A, with B about z: diagonal unless the controls of both A and B hold."""
    if count == 1:
        return [(0, np.array([math.sin(tilt), 0, math.cos(tilt)]))]
    split = min(range(1, count), key=lambda outer: _length(outer) * 2 + _length(count - outer))
    outer = _exact(range(split), np.array([math.sin(tilt / 2), 0, math.cos(tilt / 2)]))
    return outer + _exact(range(split, count), np.array([0.0, 0, 1])) + outer


def _exact(controls: range, axis: np.ndarray) -> _Reflections:
    """Half a turn about `axis` under all controls, as the commutator of two under half of them."""
    if len(controls) == 1:
        return [(controls[0], axis)]
    first = _cross(np.eye(3)[np.argmin(np.abs(axis).round(9))], axis)
    first /= math.hypot(*first)
    second = (first + _cross(axis, first)) / math.sqrt(2)
    half = (len(controls) + 1) // 2
    return 2 * (_exact(controls[:half], first) + _exact(controls[half:], second))


def _cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.array([a[k - 2] * b[k - 1] - a[k - 1] * b[k - 2] for k in range(3)])


def _length(count: int) -> int:
    return 1 if count == 1 else 2 * (_length(count // 2) + _length((count + 1) // 2))


@functools.cache
def _order(count: int) -> list[int]:
    """The control of each CZ in a rotation."""
    return [control for control, _ in _merging_reflections(count, 0)] if count else []
