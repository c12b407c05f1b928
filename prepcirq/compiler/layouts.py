"""Searches for the starting layout from which a program routes most cheaply."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from prepcirq.compiler.moves import Moves
from prepcirq.compiler.program import CZ, Program
from prepcirq.compiler.regions import Region
from prepcirq.compiler.routing import Placed, Route, Router, Tuning
from prepcirq.runtime.kernels import kernel

# Beyond this many gates the starting layout hardly matters, so only they are used to find it.
_OPENING = 400
_OUTLOOKS = ((1.6, 0.75), (1.2, 0.85), (2.0, 0.6))


@dataclasses.dataclass(frozen=True)
class Budget:
    """Limits on a search. Work is counted in gates times beam width."""

    work: int
    trials: int
    narrowest: int
    widest: int
    finalists: int


@kernel
def _anneal(
    attraction: np.ndarray, distances: np.ndarray, layout: np.ndarray, dice: np.ndarray
) -> None:
    """Exchanges wires so that those which interact lie close. `dice` holds uniform numbers."""
    wires, size = len(attraction), len(layout)
    for step in range(len(dice)):
        a, b = int(dice[step, 0] * wires), int(dice[step, 1] * size)
        change = 0.0
        for other in range(wires):
            if other != a and other != b:  # noqa: SIM109
                pull = attraction[a, other] - (attraction[b, other] if b < wires else 0.0)
                site = layout[other]
                change += pull * (distances[layout[b], site] - distances[layout[a], site])
        if change < -(1 - step / len(dice)) * 0.4 * np.log(dice[step, 2]):
            layout[a], layout[b] = layout[b], layout[a]


def _attraction(nodes: np.ndarray, width: int, memory: float) -> np.ndarray:
    """How much each pair of wires interacts, fading over `memory` gates; 1 on average."""
    gates = nodes[nodes[:, 0] >= CZ]
    weights = np.exp(-np.arange(len(gates)) / memory)
    table = np.zeros((width + 1, width + 1))
    for i, j in ((1, 2), (1, 3), (2, 3)):
        np.add.at(table, (gates[:, i], gates[:, j]), weights)
    table = np.sqrt((table + table.T)[:-1, :-1])
    return table * (np.count_nonzero(table) / max(table.sum(), 1e-9))


def routed(
    program: Program, regions: Sequence[Region], moves: Moves, budget: Budget, seed: int
) -> list[tuple[Placed, Region]]:
    """The best few routes over all regions, each with its region.

    Each trial anneals a layout, then routes to and fro: where a backward route ends is a good
    place for the forward route to start.
    """
    forward = Router(program, moves)
    count = len(forward.nodes)
    rows = np.flatnonzero(program.kinds >= CZ)
    short = len(rows) <= 2 * _OPENING
    opening = forward if short else Router(program.select(np.arange(rows[_OPENING])), moves)
    backward = Router(opening.program.mirrored(), moves)
    rng, passes = np.random.default_rng(seed), 3
    length = len(opening.nodes)
    trials = int(np.clip(budget.work // (2 * passes * length * budget.narrowest), 1, budget.trials))
    width = _width(budget, budget.work // (2 * passes * length * trials))
    routes: list[tuple[Route, Tuning]] = []
    for trial in range(trials):
        region = regions[trial % len(regions)]
        size = len(region.sites)
        tuning = Tuning(width, *_OUTLOOKS[trial // len(regions) % len(_OUTLOOKS)])
        memory = length * (1.0, 0.1, 0.3)[trial % 3] + program.width
        layout = rng.permutation(size)
        dice = rng.random((min(12 * size * size, 60_000), 3))
        _anneal(_attraction(opening.nodes, program.width, memory), region.distances, layout, dice)
        first = opening.route(region, layout, tuning)
        second = opening.route(region, backward.route(region, first.end, tuning).end, tuning)
        routes.append((min(first, second, key=lambda route: route.cost), tuning))
    routes.sort(key=lambda entry: entry[0].cost)
    finalists = routes[: budget.finalists if short else 1]
    final_width = _width(budget, budget.work // (2 * count * len(finalists) * (3 if short else 1)))
    results = []
    for route, tuning in finalists:
        tuning = dataclasses.replace(tuning, width=final_width)
        if not short:
            route = forward.route(route.region, route.start, tuning)
        elif trials > 1:
            back = backward.route(route.region, route.end, tuning)
            again = [
                forward.route(route.region, start, tuning) for start in (route.start, back.end)
            ]
            route = min([route, *again], key=lambda route: route.cost)
        results.append((forward.placed(route), route.region))
    return results


def routed_to(
    program: Program, region: Region, ends: dict[int, int], moves: Moves, budget: Budget, seed: int
) -> Placed:
    """A route after which each wire in `ends` is on its site of the chip. It is found backwards."""
    backward, rng = Router(program.mirrored(), moves), np.random.default_rng(seed)
    position = {site: index for index, site in enumerate(region.sites.tolist())}
    size, count = len(position), max(1, len(backward.nodes))
    layout = np.full(size, -1)
    layout[list(ends)] = [position[site] for site in ends.values()]
    loose, vacant = layout < 0, np.setdiff1d(np.arange(size), layout)
    trials = int(np.clip(budget.work // (count * budget.narrowest), 1, budget.trials))
    width = _width(budget, budget.work // (count * trials))
    routes = []
    for trial in range(trials):
        layout[loose] = rng.permutation(vacant)
        tuning = Tuning(width, *_OUTLOOKS[trial % len(_OUTLOOKS)])
        routes.append(backward.route(region, layout.copy(), tuning))
    return backward.placed(min(routes, key=lambda route: route.cost)).mirrored()


def _width(budget: Budget, affordable: int) -> int:
    return min(max(affordable, budget.narrowest), budget.widest)
