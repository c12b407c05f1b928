import itertools

import networkx as nx
import numpy as np
import pytest

from prepcirq import as_target, load_device
from prepcirq.hardware.regions import good_line, good_patches
from prepcirq.methods import Request, get_method

WILLOW = load_device("willow_pink")


@pytest.mark.parametrize(
    ("name", "size"), [("willow_pink", 1), ("willow_pink", 80), ("weber", 40), ("rainbow", 12)]
)
def test_lines_and_patches_follow_couplers(name, size):
    device = load_device(name)
    line = good_line(device, size)
    assert len(set(line)) == size
    assert nx.is_path(device.graph, line)
    patches = good_patches(device, size, 4)
    assert 1 <= len(set(patches)) == len(patches) <= 4
    for patch in patches:
        assert len(set(patch)) == size
        assert nx.is_connected(device.graph.subgraph(patch))


def test_they_prefer_good_couplers_and_compact_shapes():
    typical = np.median([WILLOW.coupler_error(*pair) for pair in WILLOW.couplers])
    line = itertools.pairwise(good_line(WILLOW, 10))
    assert np.mean([WILLOW.coupler_error(*pair) for pair in line]) < typical
    [square] = good_patches(WILLOW, 9, 1)
    assert WILLOW.graph.subgraph(square).number_of_edges() == 12


@pytest.mark.parametrize("method", ["affine", "sparse"])
def test_a_chip_cut_in_two_has_no_room_for_what_needs_both_halves(method):
    device = load_device("willow_pink", exclude=[q for q in WILLOW.qubits if q.row == 6])
    assert good_line(device, 60) is None
    assert good_patches(device, 60, 1) == []
    reason = get_method(method).why_not(as_target("ghz:60"), Request(device=device))
    assert "needs 60 connected qubits" in reason


def test_a_long_line_winds_around_dead_qubits():
    dead = np.random.default_rng(0).permutation(105)[:6]
    device = WILLOW.without(WILLOW.qubits[index] for index in dead)
    line = good_line(device, 88)
    assert len(set(line)) == 88
    assert nx.is_path(device.graph, line)
