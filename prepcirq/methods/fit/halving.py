"""Shares a budget of work among searches: all start, and the better half goes on."""

import math
import random
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from prepcirq.methods.fit.annealing import LocalSearch
from prepcirq.methods.fit.work import WorkLimit
from prepcirq.runtime.threads import parallel_map

Searching = TypeVar("Searching", bound=LocalSearch)

# A first look, which shows how large the circuits will be.
_PROBE_SHARE = 0.04
_FINALISTS = 2
_FINAL_ROUNDS = 8
_FINAL_SHARE = 0.5
# The final ends early after this many rounds without a gain.
_PATIENCE = 4


def successive_halving(
    searches: Sequence[Searching],
    budget: WorkLimit,
    seed: int,
    handicap: Callable[[Searching], float],
) -> Iterator[Searching]:
    """Yields the leader after each round. Threads only decide how soon that is."""

    def standing(search: Searching) -> float:
        return search.score + handicap(search)

    def work_left() -> float:
        leader = min(field, key=standing)
        if leader.best.loss > leader.limit:
            return budget.work - spent
        return budget.work_on(leader.problem, leader.best.gates) - spent

    field, seeds = list(searches), random.Random(seed)
    spent = advance(field, _PROBE_SHARE * budget.work)
    heats = math.ceil(math.log2(max(len(field) / _FINALISTS, 1)))
    for _ in range(heats):
        yield min(field, key=standing)
        spent += advance(field, work_left() * (1 - _FINAL_SHARE) / heats)
        field = sorted(field, key=standing)[: max(math.ceil(len(field) / 2), _FINALISTS)]
    record, idle = math.inf, 0
    for left in range(_FINAL_ROUNDS, 0, -1):
        spent += advance(field, work_left() / left)
        leader = min(field, key=standing)
        yield leader
        idle = idle + 1 if standing(leader) > record - leader.worthwhile else 0
        record = standing(leader) if idle == 0 else record
        if idle >= _PATIENCE or work_left() <= 0:
            return
        field = [leader, *(leader.fork(seeds.getrandbits(64)) for _ in range(_FINALISTS - 1))]


def advance(field: Sequence[LocalSearch], work: float) -> float:
    """Shares out `work` evenly, and returns what was spent."""
    return sum(parallel_map(lambda search: search.advance(work / len(field)), field))
