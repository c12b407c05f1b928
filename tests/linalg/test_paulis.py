"""Pauli arithmetic, held to stim's."""

import numpy as np
import pytest
import stim

from prepcirq.linalg.paulis import Pauli, PauliGroup, Paulis


def random_gates(width, rng):
    for name in rng.choice(["H", "S", "S†", "CX", "CZ"], 12 * width).tolist():
        yield name, tuple(rng.permutation(width)[: 1 + name.startswith("C")].tolist())


def spelt(string):
    return str(string).replace("_", "I")


@pytest.fixture(params=[2, 5, 70])
def state(request):
    """The stabilizers after a random circuit, and stim after the same."""
    width, simulator = request.param, stim.TableauSimulator()
    tableau = Paulis([0] * width, [1 << q for q in range(width)], width)
    gates = list(random_gates(width, np.random.default_rng(width)))
    tableau.conjugate(gates)
    for name, qubits in gates:
        simulator.do(stim.CircuitInstruction(name.replace("†", "_DAG"), qubits))
    return tableau, simulator


def test_gates_carry_strings_as_in_stim(state):
    tableau, simulator = state
    expected = simulator.current_inverse_tableau().inverse().to_stabilizers()
    assert tableau.texts() == [spelt(string) for string in expected]
    assert Paulis.from_texts(tableau.texts()) == tableau


def test_the_echelon_form_is_the_same_for_any_generators(state):
    tableau, simulator = state
    others = Paulis.from_texts([spelt(string) for string in simulator.canonical_stabilizers()])
    assert tableau.echelon() == others.echelon()


def test_a_group_knows_the_sign_of_every_string(state):
    tableau, simulator = state
    group, width = PauliGroup(tableau.width, tableau.strings()), tableau.width
    members = [group.element(factors % 2**width) for factors in range(1, 2**72, 3**42)]
    negatives = [member.times(Pauli(phase=2)) for member in members]
    for string in [*members, *negatives, Pauli(x=1), Pauli(z=1)]:
        expected = simulator.peek_observable_expectation(stim.PauliString(string.text(width)))
        assert group.sign(string) == expected
    assert not any(group.add(member) for member in members)


def test_mirrored_masks_act_on_the_index_of_a_basis_state():
    assert Pauli.from_text("-XYI").mirrored(3) == Pauli(0b110, 0b010, 3)
