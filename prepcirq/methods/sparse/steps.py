"""The kernels that find the next merges of a sparse state, held as in `scoring`.

A step gathers the difference of two close terms onto one site along a random tree, then merges them
under up to three neighbours, along with any other pairs that those neighbours single out.
"""

import numpy as np

from prepcirq.linalg.assignment import next_random
from prepcirq.methods.sparse.scoring import read_rows
from prepcirq.runtime.kernels import inplace_kernel, plain_until_compiled
from prepcirq.synthesis.bitboard import around, count_ones, first_one, joined_up, tree_cost

# The fields of a plan. CONTROLS is a mask; the CNOTs come last, each as 64 * control + target.
PARENT, COST, SITE, CONTROLS, COLUMN, ALIVE, CNOTS, FIRST_CNOT = range(8)
# A step that costs this much more than another from the same state is not kept.
_SLACK = 3
# The most candidates for a control: on a grid, 4 neighbours, each alone or with one of 3 others.
_LITERALS = 16
ROOM = 7 + _LITERALS, 64


@plain_until_compiled
@inplace_kernel
def expand(
    parents: np.ndarray,
    parent_weights: np.ndarray,
    board: np.ndarray,
    multiplexer_costs: np.ndarray,
    pairs: int,
    trees: int,
    together: bool,
    random: int,
    states: np.ndarray,
    weights: np.ndarray,
    plans: np.ndarray,
    room: np.ndarray,
    ratios: np.ndarray,
) -> int:
    """Tries `trees` trees for each parent's closest `pairs` pairs, and counts the states it makes.

    Weights are the terms' probabilities. Unless `together`, a step merges only one pair.
    `room` and `ratios` are working memory of the shapes ROOM and 32.
    """
    made = 0
    terms, rows, closest, edges, zeros, ones = room[0], room[1], room[2], room[3], room[4], room[5]
    literals = room[6:]
    for parent in range(len(parents)):
        count = read_rows(parents, parent, terms, rows)
        for place in range(pairs):
            closest[place] = 1 << 60
        for i in range(count):
            for j in range(i):
                random = next_random(random)
                entry = tree_cost(rows[i] ^ rows[j], board) << 24 | random >> 36 << 12 | i << 6 | j
                if entry < closest[pairs - 1]:
                    for place in range(pairs):
                        other = closest[place]
                        entry, closest[place] = max(entry, other), min(entry, other)

        cheapest, known, twins = 1 << 20, 0, 0
        for attempt in range(pairs * trees):
            entry = closest[attempt // trees]
            if entry >> 24 >= cheapest + _SLACK:
                break
            difference = rows[entry >> 6 & 63] ^ rows[entry & 63]
            if difference != known:  # The CNOTs will make a pair of all terms that differ so.
                known, twins = difference, 0
                for i in range(count):
                    for j in range(i):
                        if rows[i] ^ rows[j] == difference and (together or not twins):
                            zeros[twins], ones[twins] = terms[i], terms[j]
                            twins += 1
            for site in range(parents.shape[1]):
                states[made, site] = parents[parent, site]
            draws = 1 << attempt % 4
            random = _gather(states, plans, made, difference, board, edges, draws, random)
            column = states[made, plans[made, SITE]]
            for twin in range(twins):
                if column >> zeros[twin] & 1:
                    zeros[twin], ones[twin] = ones[twin], zeros[twin]
                ratio = parent_weights[parent, ones[twin]] / parent_weights[parent, zeros[twin]]
                ratios[twin] = ratio

            lead = attempt % twins
            others = parents[parent, -1] ^ _alike(zeros, ones, ratios, twins, lead)
            if not _isolate(states, plans, made, zeros[lead], others, board, literals):
                continue
            for term in range(weights.shape[1]):
                weights[made, term] = parent_weights[parent, term]
            random = next_random(random)
            present = _merge(states, weights, plans, made, zeros, ones, ratios, twins, random)
            cost = plans[made, CNOTS] + multiplexer_costs[present]
            plans[made, PARENT], plans[made, COST], cheapest = parent, cost, min(cheapest, cost)
            if cost <= cheapest + _SLACK or count_ones(plans[made, ALIVE]) < count - 1:
                made += 1
    return made


@inplace_kernel
def _random_one(mask: int, random: int) -> int:
    for _ in range((random >> 32) * count_ones(mask) >> 16):
        mask &= mask - 1
    return first_one(mask)


@inplace_kernel
def _gather(
    states: np.ndarray,
    plans: np.ndarray,
    row: int,
    difference: int,
    board: np.ndarray,
    edges: np.ndarray,
    draws: int,
    random: int,
) -> int:
    """Grows a random tree over `difference` from a random root, and folds it back into the root.

    Each edge is the best of `draws`: the one whose CNOT leaves its site nearest to constant.
    """
    random = next_random(random)
    sites = joined_up(difference, board)
    root = _random_one(sites, random)
    grown, size, end = 1 << root, 0, FIRST_CNOT
    while sites != grown:
        rim, least = around(grown, board) & sites & ~grown, 64
        for _ in range(draws):
            random = next_random(random)
            child = _random_one(rim, random)
            random = next_random(random)
            inner = _random_one(around(1 << child, board) & grown, random)
            left = states[row, child] ^ states[row, inner]
            weight = min(count_ones(left), count_ones(left ^ states[row, -1]))
            if weight < least:
                least, edges[size] = weight, 64 * child + inner
        grown |= 1 << (edges[size] >> 6)
        size += 1
    for edge in range(size - 1, -1, -1):
        child, inner = edges[edge] >> 6, edges[edge] & 63
        if difference >> child & 1:
            if not difference >> inner & 1:
                difference |= 1 << inner
                states[row, inner] ^= states[row, child]
                plans[row, end] = 64 * child + inner
                end += 1
            states[row, child] ^= states[row, inner]
            plans[row, end] = 64 * inner + child
            end += 1
    plans[row, SITE], plans[row, CNOTS] = root, end - FIRST_CNOT
    return random


@inplace_kernel
def _alike(zeros: np.ndarray, ones: np.ndarray, ratios: np.ndarray, twins: int, lead: int) -> int:
    """The terms of the pairs that the same rotation merges as pair number `lead`."""
    terms = 0
    for twin in range(twins):
        if abs(ratios[twin] - ratios[lead]) <= 1e-9 * ratios[lead]:
            terms |= 1 << zeros[twin] | 1 << ones[twin]
    return terms


@inplace_kernel
def _isolate(
    states: np.ndarray,
    plans: np.ndarray,
    row: int,
    term: int,
    others: int,
    board: np.ndarray,
    literals: np.ndarray,
) -> bool:
    """The cheapest neighbours, each after at most one CNOT, that tell `term` from `others`."""
    plans[row, CONTROLS] = 0
    if not others:
        return True
    # A literal is the other terms that it lets through, its site, and the CNOT's control or -1.
    site, count = plans[row, SITE], 0
    near = neighbours = around(1 << site, board)
    while neighbours:
        neighbour = first_one(neighbours)
        neighbours &= neighbours - 1
        sources = around(1 << neighbour, board) & ~near & ~(1 << site) | 1 << neighbour
        while sources:
            source = first_one(sources)
            sources &= sources - 1
            column = states[row, neighbour] ^ states[row, source] * (source != neighbour)
            passing = others & (column if column >> term & 1 else ~column)
            if passing == others:
                continue
            place, count = count, min(count + 1, _LITERALS)
            if place == _LITERALS:  # Only without a grid are there this many: replace the weakest.
                literals[place, 0] = passing
                for other in range(_LITERALS):
                    if count_ones(literals[other, 0]) > count_ones(literals[place, 0]):
                        place = other
            literals[place, 0], literals[place, 1] = passing, neighbour
            literals[place, 2] = -1 if source == neighbour else source

    best, chosen = 99, 0
    for a in range(count):
        if not literals[a, 0] and 1 + (literals[a, 2] >= 0) < best:
            best, chosen = 1 + (literals[a, 2] >= 0), 1 << a
        for b in range(a):
            if literals[a, 1] == literals[b, 1]:
                continue
            passing = literals[a, 0] & literals[b, 0]
            loads = int(literals[a, 2] >= 0) + int(literals[b, 2] >= 0)
            if not passing:
                cost = loads + 2 + (literals[a, 0] | literals[b, 0] != others)
                if cost < best:
                    best, chosen = cost, 1 << a | 1 << b
            elif 6 + loads < best:
                for c in range(b):
                    cost = 6 + loads + (literals[c, 2] >= 0)
                    apart = literals[c, 1] != literals[a, 1] and literals[c, 1] != literals[b, 1]
                    if apart and not passing & literals[c, 0] and cost < best:
                        best, chosen = cost, 1 << a | 1 << b | 1 << c
    for a in range(count):
        if chosen >> a & 1:
            neighbour, source = literals[a, 1], literals[a, 2]
            plans[row, CONTROLS] |= 1 << neighbour
            if source >= 0:
                states[row, neighbour] ^= states[row, source]
                plans[row, FIRST_CNOT + plans[row, CNOTS]] = 64 * source + neighbour
                plans[row, CNOTS] += 1
    return chosen != 0


@inplace_kernel
def _merge(
    states: np.ndarray,
    weights: np.ndarray,
    plans: np.ndarray,
    row: int,
    zeros: np.ndarray,
    ones: np.ndarray,
    ratios: np.ndarray,
    twins: int,
    random: int,
) -> int:
    """Merges every pattern of the controls that holds only like pairs; returns those present.

    The site's bit may flip in any pattern for free: towards the commoner value, or at random.
    """
    site, alive = plans[row, SITE], states[row, -1]
    present, column = 0, states[row, site]
    for pattern in range(1 << count_ones(plans[row, CONTROLS])):
        members, controls, bits = alive, plans[row, CONTROLS], pattern
        while controls:
            members &= states[row, first_one(controls)] ^ (bits & 1) - 1
            controls &= controls - 1
            bits >>= 1
        present |= (members != 0) << pattern
        # Likeness within a tolerance is not transitive, so every pair gets its turn as the lead.
        for lead in range(twins):
            inside = members >> zeros[lead] & 1
            if inside and not members & ~_alike(zeros, ones, ratios, twins, lead):
                alive ^= members & column
                members &= alive
                break
        mostly_ones = 2 * count_ones(members & column) > count_ones(members)
        if mostly_ones if random >> 47 else random >> 32 + pattern & 1 != 0:
            column ^= members
    for twin in range(twins):
        if not alive >> ones[twin] & 1:
            weights[row, zeros[twin]] += weights[row, ones[twin]]
    states[row, site] = column
    for other in range(states.shape[1]):
        states[row, other] &= alive
    plans[row, COLUMN], plans[row, ALIVE] = column & alive, alive
    return present
