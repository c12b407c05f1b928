"""Kernels that propose a state's successors, each of which gathers a short row onto one site."""

from typing import NamedTuple

import numpy as np

from prepcirq.linalg.assignment import next_random
from prepcirq.runtime.kernels import inplace_kernel
from prepcirq.synthesis.bitboard import count_ones
from prepcirq.synthesis.clifford.encoders.costs import UNIT, Costs
from prepcirq.synthesis.clifford.encoders.rows import SPAN, letter, support
from prepcirq.synthesis.clifford.encoders.spans import WORK, only, pop, span
from prepcirq.synthesis.clifford.encoders.states import (
    CLOCK,
    COUNT,
    ENTANGLED,
    PARENT,
    STEPS,
    States,
    copy_state,
)
from prepcirq.synthesis.clifford.encoders.steps import SHIFT, Kinds

# Only this many rows, the shortest, can be gathered or steer a gathering.
_ROWS = 62
# A parent's view of each site: those rows' x and z, its clock, and its mean distance from the
# entangled sites, times UNIT. A child works on a copy, and the last line holds the rows' prices.
_X, _Z, _CLOCK, _REMOTENESS, _PRICES, VIEW_FIELDS = range(6)


class Preferences(NamedTuple):
    """What a random gathering leans towards, in the units of `Costs`.

    Attributes:
        row_noise, row_delay, row_outwards: A row's price is its span, plus up to `row_noise`, plus
            its sites' mean clock, less the remoteness of its outermost site, times these.
        noise, delay, outwards: Likewise for a step, with the remoteness that it gains.
        error: In 1 / UNIT, for the step's own error.
        side_effects: For each site that the step adds to another row.
    """

    row_noise: int
    row_delay: int
    row_outwards: int
    noise: int
    delay: int
    outwards: int
    error: int
    side_effects: int


@inplace_kernel
def propose(
    parents: States,
    children: States,
    costs: Costs,
    kinds: Kinds,
    preferences: Preferences,
    views: np.ndarray,
    metric: np.ndarray,
    random: int,
) -> None:
    """Fills `children` with equally many copies of each parent, each with `steps` of its own."""
    each, view, copy = len(children.totals) // len(parents.totals), views[0], views[1]
    for parent in range(len(parents.totals)):
        rows, count = parents.rows[parent], min(parents.totals[parent, COUNT], _ROWS)
        _survey(rows, count, parents.sites[parent], costs.distances, preferences, view)
        metric[WORK] += 40 * count
        for child in range(parent * each, parent * each + each):
            best = 1 << 60
            for row in range(count):
                random = next_random(random)
                price = view[_PRICES, row] + (preferences.row_noise * (random >> 32) >> 16)
                best = min(best, price << 8 | row)
            for field in range(_PRICES):
                for site in range(view.shape[1]):
                    copy[field, site] = view[field, site]
            copy_state(parents, parent, children, child)
            children.totals[child, PARENT] = parent
            random = _gather(
                children, child, best & 255, copy, costs, kinds, preferences, metric, random
            )


@inplace_kernel
def _survey(
    rows: np.ndarray,
    count: int,
    sites: np.ndarray,
    distances: np.ndarray,
    preferences: Preferences,
    view: np.ndarray,
) -> None:
    entangled = 0
    for site in range(len(distances)):
        view[_X, site] = view[_Z, site] = view[_REMOTENESS, site] = 0
        view[_CLOCK, site], entangled = sites[CLOCK, site], entangled + sites[ENTANGLED, site]
    for other in range(len(distances)):
        if sites[ENTANGLED, other]:
            for site in range(len(distances)):
                view[_REMOTENESS, site] += distances[other, site]
    for site in range(len(distances)):
        view[_REMOTENESS, site] = view[_REMOTENESS, site] * UNIT // entangled
    for row in range(count):
        low, high = support(rows, row)
        weight, clocks, outermost = count_ones(low) + count_ones(high), 0, 0
        while low | high:
            site, low, high = pop(low, high)
            pauli = letter(rows, row, site)
            view[_X, site] |= (pauli & 1) << row
            view[_Z, site] |= pauli >> 1 << row
            clocks, outermost = clocks + view[_CLOCK, site], max(outermost, view[_REMOTENESS, site])
        view[_PRICES, row] = UNIT * rows[row, SPAN] + preferences.row_delay * clocks // weight
        view[_PRICES, row] -= preferences.row_outwards * outermost // UNIT


@inplace_kernel
def _gather(
    states: States,
    state: int,
    row: int,
    view: np.ndarray,
    costs: Costs,
    kinds: Kinds,
    preferences: Preferences,
    metric: np.ndarray,
    random: int,
) -> int:
    """Takes the cheapest step that shortens the row by as much as it lasts, until none is left."""
    steps, entangled = states.steps[state], states.sites[state, ENTANGLED]
    (low, high), length, made = support(states.rows[state], row), states.rows[state, row, SPAN], 0
    while length and made < len(steps):
        best, chosen = 1 << 60, (0, 0, 0, 0, 0, 0)
        untried_low, untried_high = low, high
        while untried_low | untried_high:
            a, untried_low, untried_high = pop(untried_low, untried_high)
            for b in costs.neighbours[a]:
                if b == len(entangled):
                    break
                random = next_random(random)
                price, kind = _offer(view, row, a, b, entangled, costs, kinds, preferences, random)
                metric[WORK] += 6
                if price < best:
                    (a_low, a_high), (b_low, b_high) = only(a), only(b)
                    new_low, new_high = low ^ a_low | b_low, high ^ a_high | b_high
                    rest = span(new_low, new_high, metric)
                    if rest + costs.layers[kinds.doubled[kind]] <= length:
                        best, chosen = price, (kind, a, b, rest, new_low, new_high)
        kind, a, b, length, low, high = chosen
        view[_X, a], view[_Z, a], view[_X, b], view[_Z, b] = _moved(view, a, b, kinds.images[kind])
        end = max(view[_CLOCK, a], view[_CLOCK, b]) + costs.layers[kinds.doubled[kind]]
        view[_CLOCK, a] = view[_CLOCK, b] = end
        steps[made, 0], steps[made, 1], steps[made, 2] = kind, a, b
        made += 1
    states.totals[state, STEPS] = made
    return random


@inplace_kernel
def _offer(
    view: np.ndarray,
    row: int,
    a: int,
    b: int,
    entangled: np.ndarray,
    costs: Costs,
    kinds: Kinds,
    preferences: Preferences,
    random: int,
) -> tuple[int, int]:
    """The price of clearing the row from a into b, and the kind of step that does least harm."""
    pair = (view[_X, a] >> row & 1) + 2 * (view[_Z, a] >> row & 1)
    pair += 4 * (view[_X, b] >> row & 1) + 8 * (view[_Z, b] >> row & 1)
    doubled, on_a, on_b = int(pair < 4), view[_X, a] | view[_Z, a], view[_X, b] | view[_Z, b]
    price = preferences.error * (costs.steps[doubled, a, b] - UNIT * costs.layers[doubled])
    price += preferences.outwards * (view[_REMOTENESS, a] - view[_REMOTENESS, b])
    price = price // UNIT + preferences.delay * max(view[_CLOCK, a], view[_CLOCK, b])
    price += preferences.noise * (random >> 32) >> 16
    if not (entangled[b] or on_b):
        return price, SHIFT
    best = 1 << 60
    for kind in range(kinds.clearing[pair, 0], kinds.clearing[pair, 1]):
        x_a, z_a, x_b, z_b = _moved(view, a, b, kinds.images[kind])
        weight = count_ones(x_a | z_a) + count_ones(x_b | z_b)
        best = min(best, weight << 10 | (random >> (kind & 15) + 14 & 3) << 8 | kind)
    gained = (best >> 10) - count_ones(on_a) - count_ones(on_b) + 1 - doubled
    return price + preferences.side_effects * gained, best & 255


@inplace_kernel
def _moved(view: np.ndarray, a: int, b: int, images: np.ndarray) -> tuple[int, int, int, int]:
    """The rows' x and z on a and on b after a step."""
    x_a = z_a = x_b = z_b = 0
    for part in range(4):
        column, image = view[part & 1, b if part > 1 else a], images[1 << part]
        x_a, z_a = x_a ^ column & -(image & 1), z_a ^ column & -(image >> 1 & 1)
        x_b, z_b = x_b ^ column & -(image >> 2 & 1), z_b ^ column & -(image >> 3)
    return x_a, z_a, x_b, z_b
