"""The best cover of a few points, by branch and bound over all the flats among them."""

import math
from collections.abc import Callable, Sequence

from prepcirq.papers.squid.flats import Flat, bits, group_cost

_SLACK = 1e-9


def best_cover(
    incumbent: Sequence[Flat],
    num_qubits: int,
    *,
    generalized: bool,
    nodes: int,
    linking_cost: Callable[[Sequence[Flat]], int] = lambda flats: 0,
) -> list[Flat]:
    """The points of `incumbent` in the fewest flats, and of such covers the cheapest.

    The result is proven best unless the search runs out of `nodes`, and is never worse than
    `incumbent`. `linking_cost` is the part of a cover's cost that no one flat accounts for.
    """
    points = sorted(point for flat in incumbent for point in flat.points())
    flats = _all_flats(points, generalized)
    costs = {members: group_cost(flat, num_qubits) for members, flat in flats.items()}
    # A point accounts for at least this much of a group, and of the gates.
    group_share: dict[int, float] = {}
    cost_share: dict[int, float] = {}
    for members, flat in flats.items():
        for bit in bits(members):
            group_share[bit] = min(group_share.get(bit, 1.0), 1 / flat.size)
            cost_share[bit] = min(cost_share.get(bit, math.inf), costs[members] / flat.size)
    options: dict[int, list[tuple[int, float, float]]] = {bit: [] for bit in group_share}
    for members in sorted(flats, key=lambda members: (-members.bit_count(), costs[members])):
        group_excess = 1 - sum(group_share[bit] for bit in bits(members))
        cost_excess = costs[members] - sum(cost_share[bit] for bit in bits(members))
        options[members & -members].append((members, group_excess, cost_excess))

    best = list(incumbent)
    best_cost = sum(group_cost(flat, num_qubits) for flat in best) + linking_cost(best)
    chosen: list[Flat] = []

    def extend(uncovered: int, least_groups: float, least_cost: float) -> None:
        nonlocal best, best_cost, nodes
        fewest = max(least_groups, len(chosen) + uncovered.bit_count().bit_count())
        if (math.ceil(fewest - _SLACK), least_cost + _SLACK) > (len(best), best_cost):
            return
        nodes -= 1
        if not uncovered:
            cost = round(least_cost) + linking_cost(chosen)
            if (len(chosen), cost) < (len(best), best_cost):
                best, best_cost = list(chosen), cost
            return
        for members, group_excess, cost_excess in options[uncovered & -uncovered]:
            if nodes > 0 and not members & ~uncovered:
                chosen.append(flats[members])
                extend(uncovered ^ members, least_groups + group_excess, least_cost + cost_excess)
                chosen.pop()

    extend((1 << len(points)) - 1, sum(group_share.values()), sum(cost_share.values()))
    return best


def _all_flats(points: Sequence[int], generalized: bool) -> dict[int, Flat]:
    """Every flat among the points, keyed by the set of its members' positions."""
    bit_of = {point: 1 << position for position, point in enumerate(points)}
    flats = {bit: Flat(point) for point, bit in bit_of.items()}
    level = dict(flats)
    while level:
        larger: dict[int, Flat] = {}
        for members, flat in level.items():
            inside = flat.points()
            for point in points[members.bit_length() :]:
                direction = point ^ flat.origin
                if generalized or (direction >> 1).bit_count() == 1:
                    moved = [bit_of.get(each ^ direction, 0) for each in inside]
                    if all(moved):
                        grown = Flat(flat.origin, (*flat.directions, direction))
                        larger.setdefault(members | sum(moved), grown)
        flats |= larger
        level = larger
    return flats
