import dataclasses
import functools
import math

import cirq
import cirq_google
import numpy as np
import pytest
from cirq_google.engine.virtual_engine_factory import load_device_noise_properties

from prepcirq.errors import CircuitError, DeviceError
from prepcirq.hardware import load_device
from prepcirq.runtime.threads import limited
from prepcirq.simulation import error_budget, estimate_fidelity, memory, noisy_fidelity
from prepcirq.targets import Target, as_target
from tests.support.native_circuits import (
    brickwork,
    chain_colours,
    cirq_noisy_fidelity,
    ghz_circuit,
    ideal_state,
    patch,
    random_native_circuit,
    snake,
)

HADAMARD = cirq.PhasedXZGate.from_matrix(cirq.unitary(cirq.H))


def random_case(device, size, entanglers, *, heralds=0, ancillas=0, seed=0):
    used = patch(device, size + heralds + ancillas)
    circuit = random_native_circuit(device, used, entanglers, seed)
    used = [used[k] for k in np.random.default_rng(seed).permutation(len(used))]
    qubits, herald = used[:size], used[size : size + heralds]
    return circuit, qubits, Target.from_vector(ideal_state(circuit, qubits, herald)), herald


def ghz_case(device, size):
    return *ghz_circuit(device, size), as_target(f"ghz:{size}")


@pytest.mark.parametrize("name", ["willow_pink", "weber", "rainbow"])
@pytest.mark.parametrize(("size", "heralds", "ancillas"), [(4, 0, 0), (3, 1, 2)])
def test_exact_equals_cirq_under_googles_own_properties(name, size, heralds, ancillas):
    device = load_device(name)
    circuit, qubits, target, herald = random_case(
        device, size, 12, heralds=heralds, ancillas=ancillas
    )
    found = noisy_fidelity(circuit, qubits, target, device, herald=herald)
    noise = load_device_noise_properties(name)
    expected = cirq_noisy_fidelity(circuit, qubits, target.vector(), noise, herald)
    assert found.kind == "exact" and found.standard_error is None
    assert found.value == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("weber", {"entangler": "syc"}),
        ("rainbow", {"entangler": "sqrt_iswap"}),
        ("willow_pink", {"noise_scale": 0}),
        ("weber", {"noise_scale": 3}),
        ("weber", {"noise_scale": 1e4}),
    ],
)
def test_exact_equals_cirq_for_other_entanglers_and_scales(name, options):
    device = load_device(name, **options)
    circuit, qubits, target, _ = random_case(device, 3, 6)
    expected = cirq_noisy_fidelity(circuit, qubits, target.vector(), device.noise_on(qubits))
    assert noisy_fidelity(circuit, qubits, target, device).value == pytest.approx(
        expected, abs=1e-9
    )


def test_exact_equals_cirq_with_virtual_z_inverse_gates_and_unentangled_qubits():
    device = load_device("weber")
    a, b, lone, untouched, flag = patch(device, 5)
    circuit = cirq.Circuit(
        cirq.Moment(HADAMARD(a), cirq.T(b), HADAMARD(lone), HADAMARD(flag)),
        cirq.Moment(),
        cirq.Moment(cirq.SQRT_ISWAP_INV(b, a)),
        cirq.Moment(cirq.rz(0.3)(a)),
        cirq.Moment(cirq.SQRT_ISWAP(a, b)),
        cirq.Moment(HADAMARD(b), cirq.S(lone)),
    )
    qubits = [lone, b, untouched, a]
    vector = ideal_state(circuit, qubits, [flag])
    expected = cirq_noisy_fidelity(circuit, qubits, vector, device.noise, [flag])
    measured = circuit + cirq.Moment(cirq.measure(*qubits, key="state"))
    found = noisy_fidelity(measured, qubits, Target.from_vector(vector), device, herald=[flag])
    assert found.value == pytest.approx(expected, abs=1e-9)


def test_tiled_sweeps_give_the_ideal_overlap_and_the_same_bits_on_any_thread_count():
    device = load_device()
    circuit, qubits, target, _ = random_case(device, 10, 40)
    other = target.vector() + cirq.testing.random_superposition(1024, random_state=1)
    other /= np.linalg.norm(other)
    quiet = noisy_fidelity(circuit, qubits, Target.from_vector(other), device.scaled(0))
    assert quiet.value == pytest.approx(abs(np.vdot(other, target.vector())) ** 2, abs=1e-11)
    values = []
    for threads in (1, 3):
        with limited(threads):
            values.append(noisy_fidelity(circuit, qubits, target, device).value)
    assert values[0] == values[1]


def test_ancillas_that_are_done_do_not_count_towards_the_exact_limit():
    device = load_device()
    circuit, qubits, _ = ghz_case(device, 20)
    found = noisy_fidelity(circuit, qubits[:2], as_target("ghz:2"), device.scaled(0))
    assert (found.kind, found.value) == ("exact", pytest.approx(0.5))


def test_wider_circuits_are_sampled_and_hopeless_ones_estimated():
    device = load_device()
    sampled = noisy_fidelity(*ghz_case(device, 14), device, effort="fast")
    assert (sampled.kind, sampled.simulator) == ("sampled", "mps")
    assert 0 < sampled.standard_error < 0.01
    assert sampled == noisy_fidelity(*ghz_case(device, 14), device, effort="fast")
    estimated = noisy_fidelity(*ghz_case(device, 14), device.scaled(60))
    assert estimated.kind == "estimated" and 0 < estimated.value < 0.01


def test_each_independent_part_of_a_wide_circuit_is_exact():
    device = load_device()
    path = snake(device, 18)
    parts = [path[k : k + 3] for k in range(0, 18, 3)]
    circuits = [
        brickwork(part, chain_colours(part), 3, 1.0, seed) for seed, part in enumerate(parts)
    ]
    vectors = [ideal_state(circuit, part) for circuit, part in zip(circuits, parts, strict=True)]
    expected = math.prod(
        cirq_noisy_fidelity(circuit, part, vector, device.noise_on(part))
        for circuit, part, vector in zip(circuits, parts, vectors, strict=True)
    )
    order = np.random.default_rng(0).permutation(18)
    vector = functools.reduce(np.kron, vectors).reshape((2,) * 18).transpose(order).ravel()
    circuit, qubits = cirq.Circuit.zip(*circuits), [path[k] for k in order]
    found = noisy_fidelity(circuit, qubits, Target.from_vector(vector), device)
    assert (found.kind, found.value) == ("exact", pytest.approx(expected, abs=1e-9))
    assert noisy_fidelity(circuit, qubits, as_target("ghz:18"), device).kind == "sampled"


def test_without_noise_any_width_is_exact():
    device = load_device(noise_scale=0)
    found = noisy_fidelity(*ghz_case(device, 40), device)
    assert (found.kind, found.value) == ("exact", pytest.approx(1))


@pytest.mark.parametrize("size", [1, 3, 15])
def test_a_circuit_without_gates_loses_nothing(size):
    device = load_device()
    case = cirq.Circuit(), patch(device, size), Target.from_terms({0: 0.6, 1: 0.8}, size), device
    assert noisy_fidelity(*case).value == pytest.approx(0.36)
    assert dataclasses.astuple(error_budget(*case)) == pytest.approx((0, 0, 0, 0.64))


def test_an_estimate_does_not_credit_a_wrong_circuit():
    device = load_device()
    circuit, qubits, target = ghz_case(device, 40)
    circuit.append(cirq.Moment(cirq.Z(qubits[7])))
    found = noisy_fidelity(circuit, qubits, target, device.scaled(6))
    assert found.kind == "estimated" and found.value < 1e-9


def test_too_little_memory_changes_the_kind_instead_of_allocating(monkeypatch):
    monkeypatch.setattr(memory, "_machine_bytes", lambda: 2**28)
    device = load_device()
    assert noisy_fidelity(*ghz_case(device, 13), device, effort="fast").kind == "sampled"


@pytest.mark.parametrize("name", ["willow_pink", "weber", "rainbow"])
def test_the_estimate_is_near_the_exact_loss_on_average(name):
    """Coherent errors add up or cancel differently in each circuit, which no estimate sees."""
    device = load_device(name)
    ratios = []
    for seed in range(8):
        circuit, qubits, target, _ = random_case(device, 7, 20, seed=seed)
        exact = noisy_fidelity(circuit, qubits, target, device).value
        ratios.append(np.log(estimate_fidelity(circuit, device)) / np.log(exact))
    assert np.mean(ratios) == pytest.approx(1, abs=0.12)


def test_an_uncalibrated_device_ranks_but_gives_no_fidelity():
    device = load_device("Sycamore")
    circuit, qubits, target, _ = random_case(device, 3, 4)
    assert noisy_fidelity(circuit, qubits, target, device) is None
    assert 0 < estimate_fidelity(circuit + circuit, device) < estimate_fidelity(circuit, device) < 1
    with pytest.raises(DeviceError, match="no calibration"):
        error_budget(circuit, qubits, target, device)


@pytest.mark.parametrize("gate", [cirq.CNOT, cirq.CZ**0.5, cirq_google.SYC])
def test_a_gate_that_the_device_lacks_is_an_error(gate):
    device = load_device()
    qubits = patch(device, 2)
    circuit = cirq.Circuit(gate.on(*qubits[: gate.num_qubits()]))
    with pytest.raises(CircuitError, match="not native"):
        noisy_fidelity(circuit, qubits, as_target("ghz:2"), device)
    with pytest.raises(CircuitError, match="not native"):
        estimate_fidelity(circuit, device)


@pytest.mark.parametrize("size", [4, 16])
def test_the_budget_adds_up_to_the_lost_fidelity(size):
    device = load_device()
    circuit, qubits, _ = ghz_case(device, size)
    target = Target.from_terms({0: 0.6, 2**size - 1: 0.8}, size)
    budget = error_budget(circuit, qubits, target, device)
    noisy = noisy_fidelity(circuit, qubits, target, device)
    assert sum(dataclasses.astuple(budget)) == pytest.approx(1 - noisy.value)
    assert budget.approximation == pytest.approx(0.02)
    assert min(dataclasses.astuple(budget)) > 0


def test_the_budget_blames_the_only_source_there_is():
    device = load_device()
    a, b = patch(device, 2)
    circuit = cirq.Circuit(cirq.Moment(HADAMARD(a), HADAMARD(b)))
    target = Target.from_vector(np.ones(4) / 2)
    budget = error_budget(circuit, [a, b], target, device)
    assert budget.one_qubit > 1e-4
    assert budget.two_qubit + budget.idle + budget.approximation < 1e-12
