"""Searches for the starting layout from which a program routes most cheaply."""

import dataclasses
import functools
from collections.abc import Sequence

import numpy as np

from prepcirq.compiler.ir.program import CZ, Program
from prepcirq.compiler.route.moves import Moves
from prepcirq.compiler.route.regions import Region
from prepcirq.compiler.route.routing import BeamSettings, Placed, RoutedProgram, Router
from prepcirq.runtime.kernels import inplace_kernel

# Beyond this many gates the starting layout hardly matters, so only they are used to find it.
_PREFIX_GATES = 400
_LOOKAHEADS = ((1.6, 0.75), (1.2, 0.88), (2.2, 0.7))


@dataclasses.dataclass(frozen=True)
class RoutingLimits:
    """Limits on a search. Work is counted in gates times beam width.

    Attributes:
        trials, finalists: The most layouts to try, and to route again with a wider beam.
        trial_width, final_width: The narrowest beams for those two stages.
        widest: The widest beam that spare work may buy.
    """

    work: int
    trials: int
    finalists: int
    trial_width: int
    final_width: int
    widest: int

    def scaled(self, work: int) -> "RoutingLimits":
        """Less work means fewer trials and finalists. More buys the widest final beam."""
        if work >= self.work:
            return dataclasses.replace(self, final_width=self.widest)
        share = (work / self.work) ** 0.5
        trials, finalists = (max(1, round(share * n)) for n in (self.trials, self.finalists))
        return dataclasses.replace(self, work=work, trials=trials, finalists=finalists)

    def spread(self, gates: int, narrowest: int) -> tuple[int, int]:
        """How many routes through that many gates are affordable, and how wide their beams."""
        routes = min(max(self.work // (gates * narrowest), 1), self.trials)
        return routes, self.width(gates * routes, narrowest)

    def width(self, gates: int, narrowest: int) -> int:
        return min(max(self.work // gates, narrowest), self.widest)


@inplace_kernel
def _anneal(
    partners: np.ndarray,
    weights: np.ndarray,
    distances: np.ndarray,
    neighbours: np.ndarray,
    layout: np.ndarray,
    holder: np.ndarray,
    steps: int,
    seed: int,
) -> None:
    """Simulated annealing that shortens the links to each wire's partners, weighed by `weights`."""
    for step in range(steps):
        seed = (seed * 6364136223846793005 + 1442695040888963407) & 0x7FFFFFFFFFFFFFFF
        a = (seed >> 48) % len(layout)
        partner = partners[a, (seed >> 40 & 255) % partners.shape[1]]
        site = neighbours[layout[partner], (seed >> 34 & 63) % neighbours.shape[1]]
        b = holder[site]
        if site < 0 or a == b:
            continue
        change = 0.0
        for side in range(2):
            mover, other = (a, b) if side else (b, a)
            for column in range(partners.shape[1]):
                if partners[mover, column] != other:
                    at = layout[partners[mover, column]]
                    stretch = distances[layout[other], at] - distances[layout[mover], at]
                    change += weights[mover, column] * stretch
        temperature = 1.1 - step / steps
        if change <= 0 or change < -temperature * np.log(((seed >> 14 & 0xFFFFF) + 1) / 0x100000):
            layout[a], layout[b] = layout[b], layout[a]
            holder[layout[a]], holder[layout[b]] = a, b


def _annealed(
    partners: np.ndarray, weights: np.ndarray, region: Region, rng: np.random.Generator, work: int
) -> np.ndarray:
    size, most = partners.shape
    layout, steps = rng.permutation(size), min(size**3, work // most)
    seed = int(rng.integers(1 << 62))
    _anneal(
        partners,
        weights,
        region.distances,
        region.neighbours,
        layout,
        layout.argsort(),
        steps,
        seed,
    )
    return layout


def _interactions(nodes: np.ndarray, width: int, memory: float) -> tuple[np.ndarray, np.ndarray]:
    """Each wire's chief partners and their weights, 1 on average. Gates fade over `memory`."""
    gates = nodes[nodes[:, 0] >= CZ]
    weights = np.exp(-np.arange(len(gates)) / memory)
    table = np.zeros((width + 1, width + 1))
    np.add.at(table, (gates[:, [1, 1, 2]], gates[:, [2, 3, 3]]), weights[:, None])
    table = np.sqrt((table + table.T)[:-1, :-1])
    counts = (table > 0).sum(axis=1)
    table *= counts.sum() / max(table.sum(), 1e-9)
    partners = np.argsort(-table, axis=1, kind="stable")[:, : min(max(counts.max(), 1), 12)]
    weights = table[np.arange(width)[:, None], partners]
    return np.where(weights > 0, partners, partners[:, :1]).copy(), weights.copy()


def routed(
    program: Program, regions: Sequence[Region], moves: Moves, limits: RoutingLimits, seed: int
) -> list[tuple[Placed, Region]]:
    """The best few routes over all regions, each with its region.

    Each trial anneals a layout, then routes to and fro: where a backward route ends is a good
    place for the forward route to start.
    """
    forward = Router(program, moves)
    count = len(forward.nodes)
    rows = np.flatnonzero(program.kinds >= CZ)
    short = len(rows) <= 2 * _PREFIX_GATES
    prefix = forward if short else Router(program.select(np.arange(rows[_PREFIX_GATES])), moves)
    backward = Router(prefix.program.mirrored(), moves)
    rng, passes = np.random.default_rng(seed), 3
    length = len(prefix.nodes)
    # Half of the work goes to the trials, and half to the finalists.
    trials, width = limits.spread(2 * passes * length, limits.trial_width)
    interactions = functools.cache(functools.partial(_interactions, prefix.nodes))
    routes: list[tuple[RoutedProgram, BeamSettings]] = []
    for trial in range(trials):
        region = regions[trial % len(regions)]
        size = len(region.sites)
        settings = BeamSettings(width, *_LOOKAHEADS[trial // len(regions) % len(_LOOKAHEADS)])
        memory = length * (1.0, 0.1, 0.3)[trial % 3] + program.width
        layout = _annealed(*interactions(size, memory), region, rng, 200 * limits.work // trials)
        first = prefix.route(region, layout, settings)
        second = prefix.route(region, backward.route(region, first.end, settings).end, settings)
        routes.append((min(first, second, key=lambda route: route.cost), settings))
    routes.sort(key=lambda entry: entry[0].cost)
    finalists = routes[: limits.finalists if short else 1]
    final_width = limits.width(2 * count * len(finalists) * (3 if short else 1), limits.final_width)
    results = []
    for route, settings in finalists:
        settings = dataclasses.replace(settings, width=final_width)
        if not short:
            route = forward.route(route.region, route.start, settings)
        elif trials > 1:
            back = backward.route(route.region, route.end, settings)
            again = [
                forward.route(route.region, start, settings) for start in (route.start, back.end)
            ]
            route = min([route, *again], key=lambda route: route.cost)
        results.append((forward.placed(route), route.region))
    return results


def routed_from(
    program: Program,
    region: Region,
    starts: dict[int, int],
    moves: Moves,
    limits: RoutingLimits,
    seed: int,
) -> Placed:
    """A route before which each wire in `starts` is on its site of the chip."""
    router, rng = Router(program, moves), np.random.default_rng(seed)
    position = {site: index for index, site in enumerate(region.sites.tolist())}
    size, count = len(position), max(1, len(router.nodes))
    layout = np.full(size, -1)
    layout[list(starts)] = [position[site] for site in starts.values()]
    loose, vacant = layout < 0, np.setdiff1d(np.arange(size), layout)
    trials, width = limits.spread(count, limits.final_width)
    routes = []
    for trial in range(trials):
        layout[loose] = rng.permutation(vacant)
        settings = BeamSettings(width, *_LOOKAHEADS[trial % len(_LOOKAHEADS)])
        routes.append(router.route(region, layout.copy(), settings))
    return router.placed(min(routes, key=lambda route: route.cost))
