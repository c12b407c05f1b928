"""A beam search for the steps that disentangle a stabilizer state with the least error.

Each level frees at least one site. That is the one sure measure of progress: in a good code no few
gates make the stabilizers shorter on the whole.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from prepcirq.runtime.threads import checkpoint
from prepcirq.synthesis.bitboard import best_unseen
from prepcirq.synthesis.clifford.encoders.costs import UNIT, Costs
from prepcirq.synthesis.clifford.encoders.gathering import VIEW_FIELDS, Preferences, propose
from prepcirq.synthesis.clifford.encoders.rows import ROW_FIELDS, SPAN, STALE
from prepcirq.synthesis.clifford.encoders.spans import WORK, metric_of, span_prices, words_of
from prepcirq.synthesis.clifford.encoders.states import (
    COUNT,
    ENTANGLED,
    KEY,
    PARENT,
    SCORE,
    SPENT,
    STEPS,
    Outlook,
    States,
    advance,
    refresh,
)
from prepcirq.synthesis.clifford.encoders.steps import Step, kinds_of_step

CHILDREN = 16
_REBASES, _FIRST_REBASES = 2, 6
# What a level costs in Python, in the kernels' units of work.
_LEVEL_WORK = 10_000


class Encoding(NamedTuple):
    """`steps` disentangle the state that has qubit q on the site `layout[q]`."""

    error: int
    layout: np.ndarray
    steps: list[Step]


class Heuristic(NamedTuple):
    preferences: Preferences
    outlook: Outlook


# Found by an evolution strategy, on four states without a geometry and on five with one.
HEURISTICS = (
    Heuristic(
        Preferences(4000, 70, 700, noise=220, delay=200, outwards=450, error=70, side_effects=80),
        Outlook(1000 + span_prices(1500, 1.0), rim=550, lag=190),
    ),
    Heuristic(
        Preferences(
            4500, 380, 1100, noise=900, delay=400, outwards=850, error=180, side_effects=140
        ),
        Outlook(300 + span_prices(1500, 1.4), rim=30, lag=350),
    ),
)


class Beam:
    """Searches for one state on one region. It keeps count of its work, and serves one thread."""

    def __init__(self, basis: np.ndarray, costs: Costs, rng: np.random.Generator) -> None:
        """`basis[row, x or z, qubit]` generates the state."""
        self.costs, self.rng, self.metric = costs, rng, metric_of(costs.links)
        x, z = basis.swapaxes(0, 1)
        self._entangled = x.any(0) & z.any(0) & (x != z).any(0)
        self._basis = basis & self._entangled
        self._kinds = kinds_of_step(cnots_only=not (x.any(1) & z.any(1)).any())
        size = len(costs.waits)
        jitter = rng.integers(2 * UNIT, size=(4, size, size))
        self._orders = np.argsort(jitter - UNIT * costs.distances, kind="stable")
        self._views = np.empty((2, VIEW_FIELDS, size), np.int64)
        self._room = np.empty((2, 2 * len(basis), ROW_FIELDS), np.int64)

    @property
    def work(self) -> int:
        return int(self.metric[WORK])

    def run(
        self,
        layout: np.ndarray,
        heuristic: Heuristic,
        *,
        width: int,
        begun: Sequence[Step] = (),
        limit: float = np.inf,
    ) -> Encoding | None:
        """The best ending for the steps `begun`, unless its error would reach `limit`."""
        costs, kinds, metric = self.costs, self._kinds, self.metric
        rows, sites = len(self._basis), len(costs.waits)
        states = States.blank(1, rows=rows, sites=sites, steps=len(begun))
        states.rows[0, :, :SPAN] = words_of(self._basis, layout).reshape(rows, SPAN)
        states.rows[0, :, SPAN], states.steps[0] = STALE, np.reshape(begun, (-1, 3))
        states.totals[0, [COUNT, STEPS]] = rows, len(begun)
        states.sites[0, ENTANGLED, layout] = self._entangled
        spare = States.blank(width * CHILDREN, rows=rows, sites=sites, steps=sites)
        history: list[tuple[np.ndarray, np.ndarray]] = []
        best = None
        while True:
            checkpoint()
            advance(states, costs, kinds, heuristic.outlook, metric)
            totals = states.totals
            if not totals[:, COUNT].all():
                errors = np.where(totals[:, COUNT], np.inf, totals[:, SPENT])
                if errors[end := int(errors.argmin())] < limit:
                    limit = int(errors[end])
                    best = Encoding(limit, layout, _traced([*history, (totals, states.steps)], end))
            hopeful = np.flatnonzero(totals[:, SPENT] < limit)
            if not len(hopeful):
                return best
            scores, keys = totals[hopeful, SCORE], totals[hopeful, KEY]
            parents = states.take(hopeful[best_unseen(scores, keys, set(), width)])
            first, second = self.rng.integers(2**47, size=2).tolist()
            rounds = _REBASES if history else _FIRST_REBASES
            refresh(parents, self._orders, rounds, self._room, metric, first)
            history.append((parents.totals, parents.steps))
            states = spare.take(slice(len(parents.totals) * CHILDREN))
            propose(
                parents, states, costs, kinds, heuristic.preferences, self._views, metric, second
            )
            metric[WORK] += _LEVEL_WORK


def _traced(history: list[tuple[np.ndarray, np.ndarray]], place: int) -> list[Step]:
    steps: list[Step] = []
    for totals, made in reversed(history):
        steps[:0] = map(Step._make, made[place, : totals[place, STEPS]].tolist())
        place = totals[place, PARENT]
    return steps
