"""A beam search for the merges that take a sparse state down to one term.

The CNOTs that make one pair move all other terms as well. The beam keeps, for each number of terms,
the states in which that brought the next pairs closest for the fewest gates.
"""

import dataclasses
import functools
from typing import NamedTuple

import numpy as np

from prepcirq.linalg.gf2 import ones
from prepcirq.methods.sparse import scoring, steps
from prepcirq.methods.sparse.multiplexers import shortest_gray_paths
from prepcirq.runtime.threads import checkpoint
from prepcirq.synthesis.bitboard import board_of, lowest_scores
from prepcirq.synthesis.patch import Patch

# From each state, at least this many of the closest pairs are tried, each along this many trees.
_PAIRS, _TREES = 6, 6
# Twice as many pairs are tried in a beam this narrow, and on so few sites that many are as close.
_NARROW, _FEW_SITES = 16, 7
# Spare endings, for when the phases of the cheapest cannot be aligned.
_MAX_PATHS = 12


class Merge(NamedTuple):
    """CNOTs, as (control, target), and then the arguments of `multiplex`."""

    cnots: list[tuple[int, int]]
    site: int
    controls: list[int]
    column: int
    alive: int


class Path(NamedTuple):
    start: int
    merges: list[Merge]


@dataclasses.dataclass(frozen=True)
class _Front:
    """States with equally many terms. A plan's parent counts through all fronts before."""

    states: np.ndarray
    weights: np.ndarray
    plans: np.ndarray

    def __getitem__(self, places: np.ndarray) -> "_Front":
        return _Front(self.states[places], self.weights[places], self.plans[places])


@functools.cache
def _multiplexer_costs() -> np.ndarray:
    return np.array([len(path) - 1 for path in shortest_gray_paths()])


def beam_search(
    starts: np.ndarray,
    magnitudes: np.ndarray,
    patch: Patch,
    *,
    width: int,
    together: bool,
    rng: np.random.Generator,
) -> list[Path]:
    """Paths down to one term, cheapest first, or one path to where no pair could be singled out.

    Args:
        starts: `[start, site]` holds the columns, of at most `scoring.MAX_TERMS` terms.
        magnitudes: Of the terms.
        patch: Where gates may go; at most `bitboard.MAX_SITES` sites.
        width: How many states to keep for each number of terms.
        together: Whether one step may merge several pairs, whose phases may then not align.
        rng: Chooses the trees.
    """
    board = board_of(patch, 17 if width > _NARROW else 14)  # A large memory is slow to set up.
    states = np.hstack([starts, np.full((len(starts), 1), (1 << len(magnitudes)) - 1)])
    plans = np.zeros((len(starts), steps.FIRST_CNOT + 2 * len(patch) + 3), np.int64)
    plans[:, steps.PARENT] = ~np.arange(len(starts))
    weights = np.tile(magnitudes**2, (len(starts), 1))
    waiting = {len(magnitudes): [_Front(states, weights, plans)]}
    history: list[np.ndarray] = []
    while waiting:
        checkpoint()
        terms = max(waiting)
        parts = waiting.pop(terms)
        front = _best(parts, terms, board, width if terms > 1 else _MAX_PATHS)
        offset = sum(map(len, history))
        history.append(front.plans)
        if terms == 1:
            break
        children = _children(front, terms, board, together, rng)
        children.plans[:, steps.COST] += front.plans[children.plans[:, steps.PARENT], steps.COST]
        children.plans[:, steps.PARENT] += offset
        counts = np.bitwise_count(children.states[:, -1])
        for count in np.flatnonzero(np.bincount(counts)).tolist():
            chosen = counts == count
            waiting.setdefault(count, []).append(children if chosen.all() else children[chosen])
    plans = np.concatenate(history)
    return [_traced(plans, offset + end) for end in range(len(front.plans) if terms == 1 else 1)]


def _best(parts: list[_Front], terms: int, board: np.ndarray, count: int) -> _Front:
    front = parts[0]
    if len(parts) > 1:
        fields = zip(*((part.states, part.weights, part.plans) for part in parts), strict=True)
        front = _Front(*map(np.concatenate, fields))
    costs = front.plans[:, steps.COST]
    if terms == 1:
        return front[np.argsort(costs, kind="stable")[:count]]
    scores = np.empty(len(costs), np.int64)
    room = np.empty(steps.ROOM, np.int64)
    seen = np.zeros((2 << len(costs).bit_length(), 2), np.int64)
    scoring.score(front.states, costs.copy(), board, scoring.LINK_PRICES, room, seen, scores)
    best = lowest_scores(scores, min(count, int(np.count_nonzero(scores < scoring.DUPLICATE))))
    return front[best[np.argsort(scores[best], kind="stable")]]


def _children(
    front: _Front, terms: int, board: np.ndarray, together: bool, rng: np.random.Generator
) -> _Front:
    # Among more terms, fewer pairs can be told from the rest.
    thorough = len(front.states) <= _NARROW or front.states.shape[1] - 1 <= _FEW_SITES
    pairs = max(_PAIRS * (1 + thorough), 2 * terms // 3)
    room = len(front.states) * pairs * _TREES
    states = np.empty((room, front.states.shape[1]), np.int64)
    weights = np.empty((room, front.weights.shape[1]))
    plans = np.empty((room, front.plans.shape[1]), np.int64)
    settings = pairs, _TREES, together, int(rng.integers(2**47))
    memory = np.empty(steps.ROOM, np.int64), np.empty(32)
    made = steps.expand(
        front.states,
        front.weights,
        board,
        _multiplexer_costs(),
        *settings,
        states,
        weights,
        plans,
        *memory,
    )
    return _Front(states[:made], weights[:made], plans[:made])


def _traced(plans: np.ndarray, place: int) -> Path:
    merges = []
    while (plan := plans[place].tolist())[steps.PARENT] >= 0:
        cnots = [divmod(cnot, 64) for cnot in plan[steps.FIRST_CNOT :][: plan[steps.CNOTS]]]
        site, controls = plan[steps.SITE], list(ones(plan[steps.CONTROLS]))
        merges.append(Merge(cnots, site, controls, plan[steps.COLUMN], plan[steps.ALIVE]))
        place = plan[steps.PARENT]
    return Path(~plan[steps.PARENT], merges[::-1])
