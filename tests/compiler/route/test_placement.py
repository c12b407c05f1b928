import itertools

import cirq
import networkx as nx
import numpy as np
import pytest

from prepcirq import as_target, compile_circuit, load_device
from prepcirq.compiler import compile_preparation
from prepcirq.errors import DeviceError, OptionError
from prepcirq.simulation import verify
from tests.support.circuits import assert_compiled, assert_same_action, controlled
from tests.support.random_circuits import random_circuit

a, b, c = cirq.LineQubit.range(3)
Q = cirq.GridQubit
BELL = cirq.Circuit(cirq.H(a), cirq.CNOT(a, b))


def chain(length):
    line = cirq.LineQubit.range(length)
    return cirq.Circuit(cirq.H(line[0]), map(cirq.CNOT, line, line[1:]))


def split_rainbow():
    """Islands of 4 and 14 qubits, above and below row 5."""
    return load_device("rainbow", exclude=[q for q in load_device("rainbow").qubits if q.row == 5])


@pytest.mark.parametrize(
    "graph", [nx.grid_2d_graph(3, 4), nx.cycle_graph(12), nx.path_graph(70)], ids=str
)
def test_a_circuit_that_fits_the_grid_gets_no_swaps(graph):
    shuffled = np.random.default_rng(0).permutation(len(graph)).tolist()
    names = dict(zip(graph, map(cirq.LineQubit, shuffled), strict=True))
    circuit = cirq.Circuit(cirq.CNOT(names[u], names[v]) for u, v in graph.edges)
    assert compile_circuit(circuit).two_qubit_gates == graph.number_of_edges()


@pytest.mark.parametrize("name", ["willow_pink", "weber", "rainbow"])
def test_placement_takes_good_couplers(name):
    device = load_device(name)
    placed = compile_circuit(chain(6), device=name).qubits
    chosen = [device.coupler_error(*pair) for pair in itertools.pairwise(placed)]
    typical = np.median([device.coupler_error(*pair) for pair in device.couplers])
    assert np.mean(chosen) < typical


def test_readout_counts_when_the_circuit_is_sampled():
    device, circuit = load_device("weber"), BELL
    measured = circuit + cirq.Circuit(cirq.measure(*sorted(circuit.all_qubits())))
    plain, asked, implied, declined = (
        sum(
            map(
                device.readout_error, compile_circuit(each, device=device, for_sampling=wish).qubits
            )
        )
        for each, wish in ((circuit, None), (circuit, True), (measured, None), (measured, False))
    )
    assert asked == implied < plain == declined


def test_excluded_qubits_stay_unused():
    circuit = controlled(cirq.X, 4)
    best = compile_circuit(circuit).circuit.all_qubits()
    compiled = compile_circuit(circuit, exclude=best)
    assert not best & compiled.circuit.all_qubits()
    assert_compiled(circuit, compiled)


@pytest.mark.parametrize("cap", range(4))
def test_ancillas_are_capped(cap):
    circuit = controlled(cirq.X, 6)
    compiled = compile_circuit(circuit, max_ancillas=cap)
    assert len(compiled.ancillas) <= cap
    assert_compiled(circuit, compiled)


def test_a_full_device_needs_no_ancilla():
    square = [Q(row, column) for row in (4, 5) for column in (1, 2, 3)]
    device = load_device("rainbow", exclude=set(load_device("rainbow").qubits) - set(square))
    circuit = controlled(cirq.X, 5)
    assert_compiled(circuit, compile_circuit(circuit, device=device))


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("from_zero", [False, True])
def test_qubits_end_where_they_are_pinned(seed, from_zero):
    circuit, device = random_circuit(4, 5, seed), load_device(("willow_pink", "weber")[seed % 2])
    patch = [Q(row, column) for row in (4, 5, 6) for column in (4, 5, 6)]
    qubits = sorted(circuit.all_qubits())
    places = [patch[i] for i in np.random.default_rng(seed).permutation(9)]
    pin = dict(zip(qubits[: 1 + seed % 4], places, strict=False))
    if from_zero:
        compiled = compile_preparation(circuit, qubits, device, pin=pin, effort="fast")
        ends = compiled.final_map
        assert_same_action(circuit, compiled.circuit, ends, ends, from_zero=True)
    else:
        compiled = compile_circuit(circuit, device=device, pin=pin, effort="fast")
        assert_compiled(circuit, compiled)
    assert pin.items() <= compiled.final_map.items()


def test_pins_that_do_not_touch_are_joined_or_the_gap_is_named():
    compiled = compile_circuit(BELL, pin=[Q(4, 4), Q(4, 7)])
    assert compiled.qubits == (Q(4, 4), Q(4, 7))
    assert_compiled(BELL, compiled)
    with pytest.raises(DeviceError, match=r"gap at .*4, ?5"):
        compile_circuit(BELL, pin=[Q(4, 4), Q(4, 6)], max_ancillas=0)
    with pytest.raises(DeviceError, match=r"from the pinned qubit .*4, ?2.* to .*6, ?2"):
        compile_circuit(BELL, device=split_rainbow(), pin=[Q(4, 2), Q(6, 2)])


@pytest.mark.parametrize(
    ("pin", "error", "message"),
    [
        ([Q(4, 4)], OptionError, "1 qubits are pinned, but there are 2"),
        ([Q(4, 4), Q(4, 4)], OptionError, "pinned twice"),
        ({c: Q(4, 4)}, OptionError, "not a qubit of the circuit"),
        ([Q(4, 4), Q(40, 4)], DeviceError, "Cannot pin to .*40"),
        ([Q(4, 4), (4, 5)], DeviceError, "GridQubit"),
    ],
)
def test_bad_pins_are_refused(pin, error, message):
    with pytest.raises(error, match=message):
        compile_circuit(BELL, pin=pin)


def test_a_circuit_that_is_too_wide_is_refused():
    with pytest.raises(DeviceError, match="24 qubits, and rainbow has 23"):
        compile_circuit(chain(24), device="rainbow")
    with pytest.raises(DeviceError, match="needs 15 connected qubits, and rainbow has 14"):
        compile_circuit(chain(15), device=split_rainbow())


def test_a_long_circuit_routes_in_one_pass():
    rng, qubits = np.random.default_rng(1), cirq.LineQubit.range(8)
    circuit = cirq.Circuit(
        [
            cirq.H(qubits[i]),
            cirq.CCX(qubits[i], qubits[j], qubits[k]),
            cirq.CZ(qubits[i], qubits[m]),
        ]
        for i, j, k, m in (rng.permutation(8)[:4] for _ in range(450))
    )
    compiled = compile_circuit(circuit, effort="fast")
    assert compiled.two_qubit_gates < 450 * 11
    assert_compiled(circuit, compiled)


def test_a_network_across_half_the_chip_computes_the_right_bits():
    rng, qubits = np.random.default_rng(2), cirq.LineQubit.range(50)
    bits = rng.integers(2, size=50)
    circuit = cirq.Circuit(cirq.X(qubit) ** bit for qubit, bit in zip(qubits, bits, strict=True))
    for i, j, k in (rng.permutation(50)[:3] for _ in range(40)):
        circuit += cirq.CCX(qubits[i], qubits[j], qubits[k])
        bits[k] ^= bits[i] & bits[j]
    compiled = compile_circuit(circuit, effort="fast")
    compiled.device.validate(compiled.measured())
    expected = as_target({"".join(map(str, bits)): 1})
    assert verify(compiled.circuit, compiled.qubits, expected).fidelity == pytest.approx(
        1, abs=1e-9
    )
