import cirq
import pytest

from prepcirq import Target, load_device
from prepcirq.analysis.terms import Terms
from prepcirq.hardware.regions import good_line
from prepcirq.methods.sparse.merging import merge_a_pair
from prepcirq.methods.sparse.reduction import Reduction
from prepcirq.synthesis.patch import Patch
from tests.support.states import assert_prepares
from tests.support.structured import assert_on_couplers, entanglers, random_terms


@pytest.mark.parametrize("tries", [1, 4])
@pytest.mark.parametrize("count", [2, 9, 50])
def test_single_merges_suffice_even_on_a_line(count, tries):
    device, target = load_device("willow_pink"), Target.from_terms(random_terms(6, count))
    patch = Patch.on(device, good_line(device, 6))
    state = Reduction(Terms.of(target), patch)
    for left in reversed(range(1, count)):
        merge_a_pair(state, patch.everything, tries=tries)
        assert state.num_terms == left
    assert state.align_phases()
    circuit = cirq.FrozenCircuit(state.operations())
    assert_prepares(circuit, patch.qubits, target.vector())
    assert_on_couplers(circuit, device)
    assert len(entanglers(circuit)) == state.cost
