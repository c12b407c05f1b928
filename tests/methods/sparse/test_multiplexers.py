import itertools

import numpy as np
import scipy.linalg

from prepcirq.methods.sparse.multiplexers import shortest_gray_paths


def test_each_walk_takes_single_czs_and_can_give_its_patterns_any_angles():
    signs = scipy.linalg.hadamard(8)
    for mask, path in enumerate(shortest_gray_paths()[1:], start=1):
        patterns = [pattern for pattern in range(8) if mask >> pattern & 1]
        assert path[0] == 0
        assert all((a ^ b).bit_count() == 1 for a, b in itertools.pairwise(path))
        assert np.linalg.matrix_rank(signs[np.ix_(patterns, path)]) == len(patterns)
        assert len(path) <= len(patterns) + 1
