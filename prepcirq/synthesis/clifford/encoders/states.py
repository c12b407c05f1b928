"""The states of the beam search, and the kernels that advance and score them."""

from typing import NamedTuple

import numpy as np

from prepcirq.linalg.assignment import next_random
from prepcirq.runtime.kernels import inplace_kernel
from prepcirq.synthesis.bitboard import scrambled
from prepcirq.synthesis.clifford.encoders.costs import UNIT, Costs
from prepcirq.synthesis.clifford.encoders.rows import (
    ROW_FIELDS,
    SPAN,
    conjugate,
    measure,
    rebase,
    support,
)
from prepcirq.synthesis.clifford.encoders.spans import WORK
from prepcirq.synthesis.clifford.encoders.steps import SHIFT, Kinds

# A state's rows, its error so far, that plus a guess at the rest, a hash of its rows' supports,
# its place among the states before, and the number of steps from there.
COUNT, SPENT, SCORE, KEY, PARENT, STEPS, TOTAL_FIELDS = range(7)
# Of each site: the layer at which its last step ends, and whether it is entangled.
CLOCK, ENTANGLED = range(2)


class States(NamedTuple):
    """`rows[state, row]`, `totals[state]`, `sites[state, field, site]` and `steps[state, k]`."""

    rows: np.ndarray
    totals: np.ndarray
    sites: np.ndarray
    steps: np.ndarray

    @classmethod
    def blank(cls, count: int, *, rows: int, sites: int, steps: int) -> "States":
        return cls(
            np.empty((count, rows, ROW_FIELDS), np.int64),
            np.zeros((count, TOTAL_FIELDS), np.int64),
            np.zeros((count, 2, sites), np.int16),
            np.empty((count, steps, 3), np.uint8),
        )

    def take(self, places: np.ndarray | slice) -> "States":
        return States(*(part[places] for part in self))


class Outlook(NamedTuple):
    """The guess at what a state will still cost.

    Attributes:
        spans: For each row, by its span.
        rim: For each coupler that leaves the entangled sites, since holes must be bridged.
        lag: In 1 / UNIT, for the standard deviation of the clocks, which turns into waiting.
    """

    spans: np.ndarray
    rim: int
    lag: int


@inplace_kernel
def copy_state(old: States, source: int, new: States, place: int) -> None:
    for row in range(old.totals[source, COUNT]):
        for field in range(ROW_FIELDS):
            new.rows[place, row, field] = old.rows[source, row, field]
    for field in range(TOTAL_FIELDS):
        new.totals[place, field] = old.totals[source, field]
    for field in range(2):
        for site in range(old.sites.shape[2]):
            new.sites[place, field, site] = old.sites[source, field, site]


@inplace_kernel
def advance(
    states: States, costs: Costs, kinds: Kinds, outlook: Outlook, metric: np.ndarray
) -> None:
    """Takes each state through its `steps`, each as early as it can be, and scores it."""
    for state in range(len(states.totals)):
        rows, totals, steps = states.rows[state], states.totals[state], states.steps[state]
        clocks, entangled = states.sites[state, CLOCK], states.sites[state, ENTANGLED]
        for step in range(totals[STEPS]):
            kind, a, b = int(steps[step, 0]), int(steps[step, 1]), int(steps[step, 2])
            if not entangled[a] or entangled[b] == (kind == SHIFT):
                totals[STEPS] = step  # A site came free on the way, and the rest would undo that.
                break
            if not (clocks[b] or entangled[b]):
                clocks[b] = clocks[a]  # A bridge does no harm once it has served.
            end = max(clocks[a], clocks[b]) + costs.layers[kinds.doubled[kind]]
            totals[SPENT] += costs.steps[kinds.doubled[kind], a, b]
            totals[SPENT] += costs.waits[a] * (end - clocks[a]) + costs.waits[b] * (end - clocks[b])
            clocks[a] = clocks[b] = end
            entangled[a], entangled[b] = conjugate(rows, totals[COUNT], a, b, kinds.images[kind])
        metric[WORK] += totals[COUNT] * (2 * totals[STEPS] + 6) + 200
        totals[COUNT] = measure(rows, totals[COUNT], metric)
        _score(rows, totals, clocks, entangled, costs, outlook)


@inplace_kernel
def refresh(
    states: States,
    orders: np.ndarray,
    rounds: int,
    room: np.ndarray,
    metric: np.ndarray,
    random: int,
) -> None:
    """Looks for shorter rows around random sites. `orders[k, site]` runs from far to near."""
    for state in range(len(states.totals)):
        for _ in range(rounds):
            while True:
                random = next_random(random)
                centre = (random >> 32) * orders.shape[1] >> 16
                if states.sites[state, ENTANGLED, centre]:
                    break
            order, count = orders[(random >> 20) % len(orders), centre], states.totals[state, COUNT]
            states.totals[state, COUNT] = rebase(states.rows[state], count, order, room, metric)


@inplace_kernel
def _score(
    rows: np.ndarray,
    totals: np.ndarray,
    clocks: np.ndarray,
    entangled: np.ndarray,
    costs: Costs,
    outlook: Outlook,
) -> None:
    score, key, waits, first, second = totals[SPENT], 0, 0, 0, 0
    for row in range(totals[COUNT]):
        low, high = support(rows, row)
        score += outlook.spans[rows[row, SPAN]]
        key += scrambled(low + scrambled(high))
    for site in range(len(clocks)):
        if entangled[site]:
            for other in costs.neighbours[site]:
                score += outlook.rim * (other == len(clocks) or not entangled[other])
            clock, wait = clocks[site], costs.waits[site]
            waits, first, second = waits + wait, first + wait * clock, second + wait * clock * clock
    deviation = np.sqrt(max(float(second) * waits - float(first) * first, 0.0))
    totals[SCORE], totals[KEY] = score + outlook.lag * int(deviation) // UNIT, key
