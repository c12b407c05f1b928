"""Shares a budget of work among searches: all start, and the better half goes on."""

import math
import random
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from prepcirq.methods.fit.walks import Walk
from prepcirq.runtime.threads import parallel_map

Runner = TypeVar("Runner", bound=Walk)

_FINALISTS = 2
_FINAL_ROUNDS = 8
_FINAL_SHARE = 0.5
# The final ends early after this many rounds without a gain.
_PATIENCE = 4


def race(
    walks: Sequence[Runner], work: float, seed: int, handicap: Callable[[Runner], float] | None = None
) -> Iterator[Runner]:
    """Yields the leader after each round. Threads only decide how soon that is."""

    def standing(walk: Runner) -> float:
        return walk.score + (handicap(walk) if handicap else 0.0)

    field, seeds = list(walks), random.Random(seed)
    heats = math.ceil(math.log2(max(len(field) / _FINALISTS, 1)))
    for _ in range(heats):
        work -= _advance(field, work * (1 - _FINAL_SHARE) / heats)
        field = sorted(field, key=standing)[: max(math.ceil(len(field) / 2), _FINALISTS)]
        yield field[0]
    record, idle = math.inf, 0
    for left in range(_FINAL_ROUNDS, 0, -1):
        work -= _advance(field, work / left)
        leader = min(field, key=standing)
        yield leader
        idle = idle + 1 if standing(leader) > record - leader.worthwhile else 0
        record = standing(leader) if idle == 0 else record
        if idle >= _PATIENCE or work <= 0:
            return
        field = [leader, *(leader.fork(seeds.getrandbits(64)) for _ in range(_FINALISTS - 1))]


def winner(walks: Sequence[Runner], work: float, seed: int) -> Runner:
    *_, last = race(walks, work, seed)
    return last


def _advance(field: Sequence[Walk], work: float) -> float:
    try:
        return sum(parallel_map(lambda walk: walk.advance(work / len(field)), field))
    except KeyboardInterrupt:
        for walk in field:
            walk.walker.halt[0] = 1
        raise
