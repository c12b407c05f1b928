"""A plain twin of the router's kernel, for CZs on a CZ device with no qubit known to be |0>."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np
import pytest

from prepcirq import load_device
from prepcirq.compiler.ir.program import CZ, ProgramBuilder
from prepcirq.compiler.route.moves import moves_for
from prepcirq.compiler.route.regions import region_of, roundest_patches
from prepcirq.compiler.route.routing import BeamSettings, Router
from prepcirq.hardware.chip import chip_of


class State(NamedTuple):
    cost: float
    layout: tuple  # The site of each wire.
    blocks: dict  # The CZs of each block that further gates on its two sites would join.
    bridged: bool = False


def on_pair(state, p, q, czs, swaps, region):
    """A block never takes more than three CZs, and a SWAP shares one with a lone CZ."""
    pair = frozenset((p, q))
    old = state.blocks.get(pair, 0)
    new = 2 if (old, czs) == (1, 3) else min(3, old + czs)
    blocks = {sites: count for sites, count in state.blocks.items() if not sites & pair}
    layout = tuple({p: q, q: p}.get(site, site) if swaps else site for site in state.layout)
    return State(state.cost + (new - old) * region.weights[p, q], layout, blocks | {pair: new})


def bridge(state, p, middle, q, region):
    price = 3 if state.blocks.get(frozenset((p, middle))) == 3 else 4
    cost = state.cost + price * (region.weights[p, middle] + region.weights[middle, q]) / 2
    blocks = {sites: n for sites, n in state.blocks.items() if not sites & {p, middle, q}}
    return State(cost, state.layout, blocks | {frozenset((middle, q)): 1}, bridged=True)


def successors(state, gate, region):
    """Each with the swaps that the gate still needs, or None once it has run."""
    p, q = (state.layout[wire] for wire in gate)
    apart = region.distances[p, q]
    if apart == 1:
        yield on_pair(state, p, q, 1, False, region), None
        yield on_pair(state, p, q, 2, True, region), None
        return
    for here, goal in ((p, q), (q, p)):
        for there in region.neighbours[here]:
            if there >= 0 and region.distances[there, goal] < apart:
                yield on_pair(state, here, there, 3, True, region), apart - 2
                if apart == 2:
                    yield bridge(state, here, there, goal, region), None


def lookahead(gates, settings):
    """The gates after the first that start a block, with weights that fall layer by layer."""
    weights, latest, window = {}, {}, []
    for a, b in gates:
        if a not in latest or latest[a] != latest.get(b):
            weight = min(weights.get(a, 1), weights.get(b, 1))
            weights[a] = weights[b] = weight * settings.decay
            if weight >= 0.04:
                latest[a] = latest[b] = len(window)
                window.append((a, b, weight * settings.lookahead_weight))
    return window[1:]


def cutoff(pool, width):
    return (
        min(pool[0][0] + 5, pool[-1][0] if len(pool) == width else math.inf) if pool else math.inf
    )


def plain_search(gates, layout, region, settings):
    beam, width = [State(0.0, tuple(layout), {})], settings.width
    for index, gate in enumerate(gates):
        window, done, waiting = lookahead(gates[index:], settings), [], True
        while waiting:
            waiting = []
            for new, swaps in (each for state in beam for each in successors(state, gate, region)):
                spans = (w * region.distances[new.layout[a], new.layout[b]] for a, b, w in window)
                score, pool = (
                    new.cost + sum(spans) + 2.5 * (swaps or 0),
                    done if swaps is None else waiting,
                )
                same = [e for e in pool if (e[1].layout, e[1].bridged) == (new.layout, new.bridged)]
                if score < min(cutoff(pool, width), cutoff(done, width) + 1, *(e[0] for e in same)):
                    others = [entry for entry in pool if entry not in same]
                    pool[:] = sorted([*others, (score, new)], key=lambda entry: entry[0])[:width]
            pool = waiting or done
            beam = [state for score, state in pool if score <= cutoff(pool, width)]
    return beam[0]


@pytest.mark.parametrize("width", [1, 4, 12])
@pytest.mark.parametrize("seed", range(4))
def test_the_kernel_agrees_with_its_twin(width, seed):
    rng, chip = np.random.default_rng(seed), chip_of(load_device("willow_pink"))
    region = region_of(chip, roundest_patches(chip, 10)[0])
    # With weights that are sums of few powers of two, both break their ties alike.
    region = dataclasses.replace(region, weights=(region.weights * 256).round() / 256)
    gates, builder = [tuple(rng.permutation(10)[:2]) for _ in range(24)], ProgramBuilder()
    for gate in gates:
        builder.add(CZ, *gate)
    layout, settings = rng.permutation(10), BeamSettings(width, 1.5, 0.75)
    route = Router(builder.program(10), moves_for("cz", False)).route(region, layout, settings)
    best = plain_search(gates, layout.tolist(), region, settings)
    assert (route.cost, tuple(route.end)) == (best.cost, best.layout)
