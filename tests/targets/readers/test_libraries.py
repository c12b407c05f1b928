"""Objects of other libraries, and what they print, against the real libraries."""

import cirq
import numpy as np
import pytest
import stim

from prepcirq import Target, as_target
from prepcirq.errors import TargetError
from tests.support.dense import random_state, random_tensors
from tests.support.reading import assert_reads_as

VECTOR = np.array([0.2, 0.4, 0, 0.4j, 0, 0, 0.8, 0])
MIRRORED = VECTOR.reshape(2, 2, 2).T.ravel()


def assert_same_state(target, vector):
    overlap = np.vdot(target.vector(), np.ravel(vector))
    assert abs(overlap) == pytest.approx(np.linalg.norm(vector), abs=1e-7)


def with_printouts(value):
    return value, str(value), repr(value), f">>> state\r\n{value!r}\r\n", f"Out[3]: {value!r}\n"


def test_qiskit():
    info = pytest.importorskip("qiskit.quantum_info")
    for source in with_printouts(info.Statevector(VECTOR)):
        assert_reads_as(as_target(source), MIRRORED)
    for source in with_printouts(info.DensityMatrix(VECTOR)):
        assert_same_state(as_target(source), MIRRORED)
    for source in with_printouts(info.Statevector(VECTOR).to_dict()):
        assert_reads_as(as_target(source, little_endian=True), MIRRORED)
    clifford = info.random_clifford(4, seed=1)
    wanted = info.Statevector(clifford.to_circuit()).reverse_qargs().data
    paulis = info.PauliList(clifford.to_labels(mode="S"))
    for source in *with_printouts(info.StabilizerState(clifford)), clifford, paulis:
        assert_same_state(as_target(source), wanted)
    for source in with_printouts(info.Statevector([1, 0, 0, 0, 0, 0], dims=(2, 3))):
        with pytest.raises(TargetError, match="not qubits"):
            as_target(source, pad=True)
    for source in info.Operator(np.eye(2)), repr(info.Operator(np.eye(4))):
        with pytest.raises(TargetError):
            as_target(source)
    counts = pytest.importorskip("qiskit.result").Counts({"01": 9, "11": 16})
    assert_reads_as(as_target(counts), {"10": 3, "11": 4})


def test_stim_and_cirq_tableaux():
    simulator = stim.TableauSimulator()
    simulator.do(circuit := stim.Circuit("H 0\nS 0\nCX 0 2\nX 1\nSQRT_Y 2\nCZ 2 3"))
    tableau = circuit.to_tableau()
    for source in tableau, simulator, *with_printouts(tableau.to_stabilizers()):
        assert_same_state(as_target(source), simulator.state_vector(endian="big").astype(complex))
    assert_reads_as(as_target([stim.PauliString("-Z0"), stim.PauliString("Z1")]), {"10": 1})
    assert_reads_as(as_target(cirq.CliffordTableau(3, initial_state=6)), {"110": 1})
    with pytest.raises(TargetError, match="not a stabilizer"):
        as_target([stim.PauliString("iX")])


def test_qutip():
    qutip = pytest.importorskip("qutip")
    ket = qutip.Qobj(VECTOR, dims=[[2, 2, 2], [1, 1, 1]])
    for source in *with_printouts(ket), qutip.Qobj(VECTOR):
        assert_reads_as(as_target(source), VECTOR)
    for source in with_printouts(ket.proj()):
        assert_same_state(as_target(source, layout="density"), VECTOR)
    refused = {"bra": ket.dag(), "--layout density": ket.proj(), "not qubits": qutip.basis([2, 3])}
    for cause, value in refused.items():
        for source in with_printouts(value):
            with pytest.raises(TargetError, match=cause):
                as_target(source, pad=True)


@pytest.mark.parametrize(("length", "bond"), [(1, 1), (2, 2), (2, 3), (3, 2), (5, 3)])
def test_quimb(length, bond):
    tensor = pytest.importorskip("quimb.tensor")
    state = tensor.MPS_rand_state(length, bond, dtype=complex, seed=1)
    wanted = np.asarray(state.to_dense())
    assert_same_state(as_target(state.to_dense()), wanted)
    assert_same_state(as_target(state.arrays, axes="lrp"), wanted)
    if bond == 2:
        with pytest.raises(TargetError, match="--axes"):
            as_target(state.arrays)
    elif length > 1:
        assert_same_state(as_target(state.arrays), wanted)
    state.permute_arrays("prl")
    assert_same_state(as_target(state), wanted)


def test_other_quimb_objects_are_refused():
    tensor = pytest.importorskip("quimb.tensor")
    with pytest.raises(TargetError, match="periodic"):
        as_target(tensor.MPS_rand_state(4, 2, cyclic=True))
    with pytest.raises(TargetError, match="not a state"):
        as_target(tensor.MPO_identity(2))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("conserve", [None, "Sz"])
def test_tenpy_whatever_it_conserves(conserve):
    tenpy = pytest.importorskip("tenpy")
    site = tenpy.SpinHalfSite(conserve)
    state = tenpy.MPS.from_singlets(site, 3, [(0, 2)], lonely=[1], lonely_state="down")
    for form in "B", "A":
        state.convert_form(form)
        assert_same_state(as_target(state), [0, 0, 0, 1, 0, 0, -1, 0])
    assert "'up' as |0>" in as_target(state).notes[0]


@pytest.mark.parametrize("electrons", [(2, 1), 2])
def test_ffsim(electrons):
    ffsim = pytest.importorskip("ffsim")
    vector = ffsim.random.random_state_vector(ffsim.dim(3, electrons), seed=1)
    in_qiskit = ffsim.qiskit.ffsim_vec_to_qiskit_vec(vector, 3, electrons)
    for source in with_printouts(ffsim.StateVector(vector, 3, electrons)):
        assert_same_state(as_target(source), as_target(in_qiskit, little_endian=True).vector())


def test_ffsim_agrees_on_the_signs_of_complex_orbitals():
    ffsim = pytest.importorskip("ffsim")
    rotation = ffsim.random.random_unitary(4, seed=1)
    vector = ffsim.slater_determinant(4, ([0, 1], [0, 3]), orbital_rotation=rotation)
    spins = rotation.T[[0, 1]], rotation.T[[0, 3]]
    for order in "blocked", "interleaved":
        wanted = as_target(ffsim.StateVector(vector, 4, (2, 2)), spin_order=order)
        assert_same_state(as_target(spins, spin_order=order), wanted.vector())


def test_what_pyscf_prints():
    fci = pytest.importorskip("pyscf.fci")
    matrix = random_state(4).real[:9].reshape(3, 3)
    options = {"spin_order": "interleaved", "orbitals": 3}
    wanted = as_target(matrix, electrons=(2, 1), **options).vector()
    for as_text in True, False:
        printed = str(fci.addons.large_ci(matrix, 3, (2, 1), tol=0, return_strs=as_text))
        assert_same_state(as_target(printed, **options), wanted)
    for source in with_printouts(matrix.view(fci.FCIvector)):
        assert_same_state(as_target(source, electrons="2,1", **options), wanted)
    with pytest.raises(TargetError, match="--electrons"):
        as_target(repr(matrix.view(fci.FCIvector)), pad=True)


@pytest.mark.parametrize("shape", [(8,), (8, 1), (1, 8), (2, 2, 2)])
@pytest.mark.parametrize("dtype", [np.complex64, complex])
def test_what_numpy_prints(shape, dtype):
    array = VECTOR.astype(dtype).reshape(shape)
    for source in *with_printouts(array), str(list(array.ravel())), f"psi = np.{array!r}\n":
        assert_reads_as(as_target(source), VECTOR, atol=1e-7)


def test_an_unknown_object_is_not_flattened():
    class Wavefunction:
        def __array__(self, dtype=None, copy=None):
            return VECTOR

    with pytest.raises(TargetError, match=r"numpy\.asarray"):
        as_target(Wavefunction())
    with pytest.raises(TargetError, match=r"stands before|not a number"):
        as_target("[conj([0.6, 0.8j])]")


@pytest.mark.parametrize("axes", ["lpr", "lrp", "plr"])
def test_the_axes_of_tensors_are_found_from_their_shapes(axes):
    tensors = random_tensors(5, 3)
    moved = [tensor.transpose(*map("lpr".index, axes)) for tensor in tensors]
    for given in moved, [tensor.squeeze() for tensor in moved]:
        assert as_target(given) == Target.from_mps(tensors)
        pairs = [np.stack([tensor.real, tensor.imag], -1).tolist() for tensor in given]
        assert as_target({"mps": pairs}) == Target.from_mps(tensors)


def test_a_density_matrix_must_be_pure():
    matrix = np.outer(VECTOR, VECTOR.conj())
    pairs = np.stack([matrix.real, matrix.imag], -1).tolist()
    table = "\n".join(",".join(map(str, row)) for row in matrix)
    for source in matrix, 3 * matrix, str(pairs), table:
        assert_same_state(as_target(source, layout="density"), VECTOR)
    refused = {"purity 0.5": np.eye(2), "Hermitian": np.tri(2), "square": VECTOR}
    for cause, source in refused.items():
        with pytest.raises(TargetError, match=cause):
            as_target(source, layout="density")


def test_qiskits_printed_stabilizers_keep_its_qubit_order():
    info = pytest.importorskip("qiskit.quantum_info")
    for text in str(info.Clifford.from_label("IX")), repr(info.PauliList(["-IZ", "ZI"])):
        assert_reads_as(as_target(text), {"10": 1})
    for other in info.Operator(np.eye(2)), info.Clifford.from_label("X"), stim.Tableau(2):
        with pytest.raises(TargetError, match=f"printed .*{type(other).__name__}"):
            as_target(repr(other))


def test_qiskits_distributions_are_probabilities_in_its_order():
    result = pytest.importorskip("qiskit.result")
    for kind in result.QuasiDistribution, result.ProbDistribution:
        assert_reads_as(as_target(kind({"01": 0.36, "11": 0.64})), [0, 0, 3, 4])
        assert_reads_as(as_target(kind({1: 1.0}), qubits=3), {"100": 1})


def test_a_qutip_ket_with_restricted_excitations_is_not_flattened():
    ket = pytest.importorskip("qutip").enr_fock([2, 2, 2], 1, [0, 1, 0])
    for source in ket, str(ket):
        with pytest.raises(TargetError, match="4 of the 8"):
            as_target(source)


def test_a_tenpy_chain_of_other_sites_is_refused():
    sites = pytest.importorskip("tenpy.networks.site")
    chain = pytest.importorskip("tenpy.networks.mps").MPS.from_product_state(
        [sites.SpinSite(1)] * 2, [0, 1], unit_cell_width=2
    )
    with pytest.raises(TargetError, match="sites of 3 states"):
        as_target(chain)


def test_an_openfermion_operator_with_spins_is_not_doubled():
    hubbard = pytest.importorskip("openfermion").fermi_hubbard
    hopping = -np.eye(3, k=1) - np.eye(3, k=-1)
    wanted = Target.from_quadratic_hamiltonian(hopping, (2, 1), spin_order="blocked")
    for spinless in False, True:
        operator = hubbard(3, 1, 1.0, 0.0, periodic=False, spinless=spinless)
        target = as_target(operator, electrons=(2, 1), spin_order="blocked")
        assert_same_state(target, wanted.vector())
