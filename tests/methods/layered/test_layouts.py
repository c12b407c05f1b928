import cirq
import networkx as nx
import numpy as np
import pytest

from prepcirq.hardware import load_device
from prepcirq.hardware.chip import chip_of
from prepcirq.methods.layered import trees
from prepcirq.methods.layered.layouts import layouts

WILLOW = load_device("willow_pink")


def information_at(points):
    """As in a magnet near its critical point: a diagonal neighbour shares a third as much."""
    squares = np.square(points[:, None] - points).sum(axis=2)
    return np.where(squares > 0, 0.1 * np.maximum(squares, 1) ** -1.5, 0)


def chain(width):
    return information_at(np.arange(width)[:, None])


def assert_on_couplers(layout, device):
    assert len(set(layout.places)) == len(layout.places)
    for a, b in (*layout.edges, *layout.shortcuts):
        assert device.graph.has_edge(*(device.qubits[layout.places[site]] for site in (a, b)))
    for colour in layout.colours:
        assert len({site for edge in colour for site in edge}) == 2 * len(colour)


@pytest.mark.parametrize(("rows", "columns"), [(5, 5), (2, 9), (4, 7), (6, 6)])
def test_a_lattice_is_found_in_any_order(rows, columns):
    points = np.random.default_rng(rows).permutation(np.indices((rows, columns)).reshape(2, -1).T)
    _, lattice = layouts(chip_of(WILLOW), information_at(points))
    assert_on_couplers(lattice, WILLOW)
    neighbours = np.argwhere(np.triu(np.abs(points[:, None] - points).sum(axis=2) == 1))
    assert lattice.edges == sorted(map(tuple, neighbours.tolist()))


def test_a_lattice_bends_around_dead_qubits():
    device = load_device("willow_pink", exclude=[cirq.GridQubit(6, 7), cirq.GridQubit(4, 8)])
    points = np.indices((6, 6)).reshape(2, -1).T
    _, lattice = layouts(chip_of(device), information_at(points))
    assert_on_couplers(lattice, device)
    assert len(lattice.edges) >= 45  # Of 60, where a line has 35.


@pytest.mark.parametrize("width", [30, 100, 105])
def test_a_chain_is_a_line_even_where_none_is_long_enough(width):
    (line,) = layouts(chip_of(WILLOW), chain(width))
    assert_on_couplers(line, WILLOW)
    assert nx.is_tree(nx.Graph(line.edges))
    assert len(line.edges) == width - 1
    assert max(b - a for a, b in line.edges) <= (1 if width == 30 else 4)


def test_noise_counts_each_qubit_from_its_first_gate():
    (line,) = layouts(chip_of(WILLOW), chain(4))
    staircase, brickwork = np.array([[0, 1], [1, 2], [2, 3]]), np.array([[0, 1], [2, 3], [1, 2]])
    longer = np.array([3, 3, 2, 1]) - np.array([2, 2, 2, 2])
    assert line.noise(staircase) - line.noise(brickwork) == pytest.approx(
        longer @ line.layer_losses
    )


def test_shortcuts_between_the_rows_make_a_tree_shallower():
    (line,) = layouts(chip_of(WILLOW), chain(50))
    plain = trees.central_wave(line)
    short = trees.wave_with_shortcuts(line, 10, np.random.default_rng(0))
    assert nx.is_arborescence(nx.DiGraph(short.tree))
    assert len(short.tree) == len(plain.tree) == 49
    assert short.waiting < 0.6 * plain.waiting
