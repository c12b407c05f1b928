import concurrent.futures
import dataclasses
import pickle
from pathlib import Path

import cirq
import cirq_google
import hypothesis
import pytest
from hypothesis import strategies

from prepcirq import compile_circuit, load_device
from prepcirq.compiler import compile_preparation
from prepcirq.compiler.decompose.variants import CONSTRUCTION_NAMES
from prepcirq.errors import CircuitError, OptionError
from tests.support.circuits import assert_compiled, assert_same_action, controlled
from tests.support.random_circuits import mirrored_network, random_circuit

a, b, c, d = cirq.LineQubit.range(4)
DEVICES = ("willow_pink", "weber", "rainbow", "Sycamore", "Sycamore23")
CIRCUITS = Path(__file__).parents[2] / "experiments" / "circuits"

circuits = strategies.builds(
    lambda kind, width, length, seed: kind(width, length, seed),
    strategies.sampled_from([random_circuit, mirrored_network]),
    strategies.sampled_from([6, 5, 7, 4, 3, 2, 1]),
    strategies.integers(1, 12),
    strategies.integers(0, 9999),
)
devices = strategies.one_of(
    strategies.sampled_from(DEVICES).map(load_device),
    strategies.just("weber").map(lambda name: load_device(name, entangler="syc")),
)
options = strategies.fixed_dictionaries(
    {
        "construction": strategies.sampled_from(CONSTRUCTION_NAMES),
        "effort": strategies.sampled_from(["fast", "fast", "normal"]),
        "max_ancillas": strategies.integers(0, 4),
        "seed": strategies.integers(0, 9),
    }
)


@hypothesis.settings(max_examples=150)
@hypothesis.given(circuits, devices, options)
def test_random_circuits_keep_their_action(circuit, device, options):
    compiled = compile_circuit(circuit, device=device, **options)
    assert len(compiled.ancillas) <= options["max_ancillas"]
    assert_compiled(circuit, compiled)


@hypothesis.settings(max_examples=100)
@hypothesis.given(circuits, devices, options)
def test_random_preparations_keep_their_state(circuit, device, options):
    qubits = sorted(circuit.all_qubits())
    compiled = compile_preparation(circuit, qubits, device, **options)
    device.validate(compiled.measured())
    assert compiled.qubits == tuple(compiled.final_map[qubit] for qubit in qubits)
    assert_same_action(
        circuit, compiled.circuit, compiled.final_map, compiled.final_map, from_zero=True
    )


@pytest.mark.parametrize(
    ("name", "fast", "normal"),
    [
        ("toffoli", 7, 7),
        ("mcx_4", 19, 19),
        ("mcx_8", 43, 43),
        ("mcrz_3", 8, 8),
        ("mcrz_6", 26, 26),
        ("mcrz_9", 44, 44),
        ("counter_6", 70, 68),
        ("adder_4", 53, 52),
        ("network_10", 268, 250),
    ],
)
def test_routed_counts(name, fast, normal):
    circuit = cirq.read_json(CIRCUITS / f"{name}.json")
    assert compile_circuit(circuit, effort="fast").two_qubit_gates <= fast
    compiled = compile_circuit(circuit)
    assert compiled.two_qubit_gates <= normal
    assert_compiled(circuit, compiled)


@pytest.mark.parametrize("k", [3, 5, 7, 12, 20])
def test_many_controls_route_almost_for_free(k):
    assert compile_circuit(controlled(cirq.X, k)).two_qubit_gates <= 6 * k - 5
    assert compile_circuit(controlled(cirq.ry(0.3), k)).two_qubit_gates <= 6 * k - 10


@pytest.mark.parametrize("name", DEVICES)
def test_each_device_gets_its_own_entangler(name):
    circuit = cirq.Circuit(cirq.qft(a, b, c, d), cirq.CCX(a, b, d))
    compiled = compile_circuit(circuit, device=name, effort="fast")
    gates = {op.gate for op in compiled.circuit.all_operations() if len(op.qubits) == 2}
    assert gates == {
        {"willow_pink": cirq.CZ, "rainbow": cirq_google.SYC}.get(name, cirq.SQRT_ISWAP)
    }
    assert_compiled(circuit, compiled)


def test_measurements_keep_their_keys_order_and_masks():
    circuit = cirq.Circuit(
        [cirq.X(a), cirq.X(b), cirq.CCX(a, b, c), cirq.SWAP(a, d)],
        [cirq.measure(c, a, key="pair"), cirq.measure(d, key="not d", invert_mask=(True,))],
        cirq.measure(c, key="again"),
    )
    compiled = compile_circuit(circuit)
    assert compiled.measured()[: compiled.depth] == compiled.circuit
    ours, theirs = (cirq.Simulator(seed=0).run(each) for each in (compiled.measured(), circuit))
    assert ours == theirs


def test_swaps_become_a_renaming():
    compiled = compile_circuit(cirq.Circuit(cirq.SWAP(a, b), cirq.SWAP(b, c)))
    assert (compiled.two_qubit_gates, compiled.final_map[c]) == (0, compiled.initial_map[a])


def test_an_empty_circuit_stays_empty():
    compiled = compile_circuit(cirq.Circuit())
    assert (compiled.measured(), compiled.depth, compiled.duration_ns) == (cirq.Circuit(), 0, 0)


def test_the_summary_describes_the_circuit():
    compiled = compile_circuit(controlled(cirq.X, 4))
    summary, moments = compiled.summary(), compiled.circuit.moments
    pulses = [sum(isinstance(op.gate, cirq.PhasedXZGate) for op in moment) for moment in moments]
    layers = sum(len(moment.operations[0].qubits) == 2 for moment in moments)
    assert summary["one_qubit_gates"] == sum(pulses)
    assert (summary["depth"], summary["two_qubit_depth"]) == (len(moments), layers)
    assert summary["duration_ns"] == 42 * layers + 25 * sum(map(bool, pulses))
    assert summary["ancillas"] == len(compiled.circuit.all_qubits()) - 5


def test_a_seed_gives_one_circuit_on_any_thread():
    circuit = random_circuit(6, 12, 3)
    with concurrent.futures.ThreadPoolExecutor(3) as pool:
        results = list(
            pool.map(lambda seed: compile_circuit(circuit, seed=seed).circuit, [4, 5] * 2)
        )
    assert results[0] == results[2] == compile_circuit(circuit, seed=4).circuit
    assert results[1] == results[3]


def test_a_preparation_drops_untouched_work_qubits_and_keeps_untouched_outputs():
    circuit = cirq.Circuit(cirq.H(a), cirq.CNOT(c, a), cirq.X(d))
    compiled = compile_preparation(circuit, [b, a], load_device("willow_pink"), herald=[d])
    assert set(compiled.final_map) == {a, b, d}
    assert compiled.measured()[-1] == cirq.Moment(
        cirq.measure(compiled.final_map[b], compiled.final_map[a], key="state"),
        cirq.measure(compiled.final_map[d], key="herald"),
    )


@pytest.mark.parametrize(
    ("circuit", "qubits", "message"),
    [(cirq.Circuit(), [a, a], "listed twice"), (cirq.Circuit(cirq.measure(a)), [a], "Remove")],
)
def test_bad_preparations_are_refused(circuit, qubits, message):
    with pytest.raises(CircuitError, match=message):
        compile_preparation(circuit, qubits, load_device("willow_pink"))


@pytest.mark.parametrize(
    ("option", "value", "message"),
    [
        ("effort", "max", "fast"),
        ("construction", "barenko", "barenco"),
        ("seed", -1, "seed is -1"),
        ("max_ancillas", 1.5, "max_ancillas is 1.5"),
        ("pin", cirq.GridQubit(4, 5), "one GridQubit for each"),
    ],
)
def test_bad_options_are_refused(option, value, message):
    with pytest.raises(OptionError, match=message):
        compile_circuit(cirq.Circuit(cirq.X(a)), **{option: value})


def test_a_compiled_circuit_cannot_be_changed_and_pickles():
    compiled = compile_circuit(cirq.Circuit(cirq.H(a), cirq.CNOT(a, b)))
    assert type(compiled.circuit) is cirq.Circuit
    compiled.circuit.append(cirq.CZ(*compiled.qubits))
    assert len(compiled.circuit) == compiled.depth
    assert pickle.loads(pickle.dumps(compiled)) == compiled
    assert dataclasses.replace(compiled, circuit=cirq.Circuit()).circuit == cirq.Circuit()
