"""Shares work among searches by successive halving: all start, and the better half goes on."""

import math
import random
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from prepcirq.methods.fit.local_search import LocalSearch
from prepcirq.methods.fit.work import WorkLimit
from prepcirq.runtime.threads import parallel_map

Entrant = TypeVar("Entrant", bound=LocalSearch)

_FINALISTS = 2
# The shares of the work limit for a first look at all entrants, and for each round after it.
_PROBE_SHARE = 0.06
_ROUND_SHARE = 0.11
_FINAL_ROUNDS = 14


def successive_halving(
    searches: Sequence[Entrant],
    limit: WorkLimit,
    seed: int,
    handicap: Callable[[Entrant], float],
    rival: float = math.inf,
) -> Iterator[tuple[Entrant, float]]:
    """Yields the leader and the work so far after each round, whatever the number of threads.

    It ends when the leader stalls, and sooner if that is too far behind the score `rival`.
    """

    def standing(search: Entrant) -> float:
        return search.score + handicap(search)

    field, seeds = list(searches), random.Random(seed)
    work, spent, record, idle = _PROBE_SHARE * limit.work, 0.0, math.inf, 0
    heats = math.ceil(math.log2(max(len(field) / _FINALISTS, 1)))
    for number in range(1 + heats + _FINAL_ROUNDS):
        spent += advance(field, work)
        field.sort(key=standing)
        yield (leader := field[0]), spent
        best = standing(leader)
        record, idle = (best, 0) if best < record - leader.worthwhile else (record, idle + 1)
        leeway = (limit.patience / 3 / (number + 1)) ** 1.5
        if len(field) > _FINALISTS:
            idle = min(idle, 1)
        patience = max(limit.patience, limit.patience_if_ahead * (best < rival - leader.worthwhile))
        if idle >= patience or (number and best > rival * (1 + leeway)):
            return
        if number:
            half = field[: max(math.ceil(len(field) / 2), _FINALISTS)]
            field = half[:_FINALISTS] + [s for s in half[_FINALISTS:] if standing(s) < 2 * best]
        if len(field) <= _FINALISTS:
            field = [search for search in field if standing(search) < best + leader.worthwhile]
            field += [leader.fork(seeds.getrandbits(64)) for _ in range(_FINALISTS - len(field))]
        within = leader.best.loss <= leader.limit
        work = _ROUND_SHARE * (
            limit.work_on(leader.problem, leader.best.gates) if within else limit.work
        )


def advance(field: Sequence[LocalSearch], work: float) -> float:
    """Shares out `work` evenly, and returns what was spent."""
    return sum(parallel_map(lambda search: search.advance(work / len(field)), field))
