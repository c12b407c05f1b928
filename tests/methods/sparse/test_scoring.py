import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from prepcirq.linalg.gf2 import to_masks
from prepcirq.methods.sparse import scoring, steps
from prepcirq.synthesis.bitboard import board_of
from prepcirq.synthesis.patch import patches_of


def plain_estimate(bits):
    """With all sites coupled, terms that differ on d of them take d - 1 CNOTs to become a pair."""
    differences = (bits[:, :, None] != bits[:, None, :]).sum(0)
    links = minimum_spanning_tree(differences).data.astype(int) - 1
    return scoring.LINK_PRICES[links].sum()


def test_a_score_is_a_spanning_tree_and_only_the_cheapest_twin_gets_one():
    rng = np.random.default_rng(0)
    first, second = rng.integers(2, size=(2, 20, 9)) > 0
    flipped = first ^ (rng.integers(2, size=(20, 1)) > 0)
    states = np.array([[*to_masks(bits), 2**9 - 1] for bits in (first, second, flipped, first)])
    board, scores = board_of(patches_of(None, 20, 1)[0], 10), np.empty(4, np.int64)
    memory = np.empty(steps.ROOM, np.int64), np.zeros((8, 2), np.int64)
    scoring.score(states, np.array([5, 0, 3, 4]), board, scoring.LINK_PRICES, *memory, scores)
    assert scores.tolist() == [
        scoring.DUPLICATE,
        plain_estimate(second),
        plain_estimate(first) + 3 * scoring.UNIT,
        scoring.DUPLICATE,
    ]
