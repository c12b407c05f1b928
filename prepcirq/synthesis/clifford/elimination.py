"""Freeing one qubit per Pauli symmetry, greedily, at any width."""

from collections.abc import Iterator

from prepcirq.linalg.gf2 import Span, dependencies, ones
from prepcirq.linalg.paulis import Paulis, X, Z
from prepcirq.runtime.threads import checkpoint
from prepcirq.synthesis.clifford.gates import Move, clearing_kinds, steps_of
from prepcirq.synthesis.patch import Patch, Tree, gathering_cost


def eliminations(
    symmetries: Paulis, patch: Patch, *, kinds: int, roots: int
) -> Iterator[tuple[list[Move], int]]:
    """For each symmetry in turn, the moves that gather one onto a single site, and that site.

    The sites that are left stay connected, and later moves use no others.

    Args:
        symmetries: Independent strings on the sites of `patch`.
        patch: Where the moves may go.
        kinds: How many kinds of entangler they may use.
        roots: How many sites to try for each symmetry, from the rim inwards.
    """
    width = len(patch)
    # A string is a symmetry when it commutes with all of these, which can be tested locally.
    commuting = dependencies(symmetries.z + symmetries.x)
    tests = Paulis.from_rows([(row & patch.everything, row >> width) for row in commuting], width)
    live, remoteness = patch.everything, patch.distances.sum(0)
    for _ in range(symmetries.count):
        checkpoint()
        best: tuple[int, int, int, Tree, int] | None = None
        tried = 0
        for root in sorted(ones(live), key=lambda site: -remoteness[site]):
            if not patch.can_remove(root, live):
                continue
            reach = width if best is None else 3 * best[0] + 2
            if string := _nearest_symmetry(tests, patch, root, live, reach):
                x, z = string
                tree = patch.tree(x | z, root, live)
                if best is None or gathering_cost(tree, x | z) < best[0]:
                    best = gathering_cost(tree, x | z), x, z, tree, root
            tried += 1
            if tried == roots or (best and best[0] <= 1):
                break
        assert best is not None
        _, x, z, tree, root = best
        moves = _gather(x, z, tree, kinds)
        tests.conjugate(steps_of(moves))
        live ^= 1 << root
        remoteness = remoteness - patch.distances[root]
        yield moves, root


def _nearest_symmetry(
    tests: Paulis, patch: Patch, root: int, live: int, reach: int
) -> tuple[int, int] | None:
    """The lightest symmetry in the smallest ball around `root`; one on `root`, if there is any."""
    span, width, everything = Span(), len(patch), patch.everything
    found: list[tuple[int, int]] = []

    def weight(string: tuple[int, int]) -> int:
        return (string[0] | string[1]).bit_count()

    for ring in patch.rings(1 << root, live):
        for site in ones(ring):
            for column, label in (tests.x[site], 1 << site + width), (tests.z[site], 1 << site):
                if (string := span.add(column, label)) is not None:
                    found.append((string & everything, string >> width))
        if rooted := [(x, z) for x, z in found if (x | z) >> root & 1]:
            best = min(rooted, key=weight)
            for x, z in found:
                product = best[0] ^ x, best[1] ^ z
                if (product[0] | product[1]) >> root & 1 and weight(product) < weight(best):
                    best = product
            return best
        reach -= ring.bit_count()
        if reach < 0:
            break
    return found[0] if found else None


def _gather(x: int, z: int, tree: Tree, kinds: int) -> list[Move]:
    letters = {s: X * (x >> s & 1) + Z * (z >> s & 1) for edge in tree for s in edge}
    moves = []
    for child, parent in tree:
        sequence, letters[parent] = clearing_kinds(letters[child], letters[parent], kinds)
        moves += [Move(kind, child, parent) for kind in sequence]
    return moves
