"""The states of other quantum libraries, each by its own meaning. None of them is imported."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from prepcirq.errors import PrepcirqError, TargetError
from prepcirq.targets.amplitudes import complex_array, kinds_of
from prepcirq.targets.limits import check_vector_size
from prepcirq.targets.readers.circuits import circuit_state
from prepcirq.targets.readers.context import Context, IndexedValues, Reading
from prepcirq.targets.readers.determinants import read_fci_matrix
from prepcirq.targets.readers.matrices import read_array
from prepcirq.targets.readers.structured import read_hamiltonian
from prepcirq.targets.target import Target

# What to pass, for each library whose other objects are refused.
_REMEDIES = {
    "cirq": "a circuit, a state vector or a list of stabilizers",
    "qiskit": "a Statevector, a StabilizerState or a QuantumCircuit",
    "stim": "a Tableau, a Circuit or a list of PauliStrings",
    "qutip": "a ket",
    "quimb": "a ket or a MatrixProductState",
    "tenpy": "a finite MPS",
    "ffsim": "a StateVector",
    "openfermion": "a QuadraticHamiltonian, with electrons=",
}


def read_library_object(source: Any, context: Context) -> Reading | None:
    """None for an object that comes from none of these libraries."""
    kinds = kinds_of(source)
    for kind, read in _READERS.items():
        if kind in kinds:
            return read(source, context)
    for library in _REMEDIES.keys() & {kind.partition(".")[0] for kind in kinds}:
        raise TargetError(
            f"{library}'s {type(source).__name__} is not a state. Pass {_REMEDIES[library]}."
        )
    return None


def read_printed(kind: str, value: Any, keywords: dict[str, Any], context: Context) -> Reading:
    read, names = PRINTED[kind]
    try:
        return read(value, context, **{name: keywords[name] for name in names if name in keywords})
    except PrepcirqError:
        raise
    except (TypeError, ValueError, IndexError) as error:
        raise TargetError(f"This is not a whole {kind}. Paste all that was printed.") from error


# These take plain values, since a printed object has the same meaning as the object.


def qiskit_state(data: Any, context: Context, dims: Sequence[int] = (2,)) -> Reading:
    if set(dims) != {2}:
        raise TargetError(f"This state has the dimensions {tuple(dims)}, not qubits.")
    context.little_endian = True
    if np.ndim(data) == 2:
        context.layout = "density"
    return read_array(data, context)


def qiskit_stabilizers(labels: Any, context: Context) -> Reading:
    context.little_endian = True
    return Target.from_stabilizers(labels)


def qutip_state(data: Any, context: Context, dims: Any = ((2,),), type: str = "ket") -> Reading:
    if type not in ("ket", "oper"):
        raise TargetError(f"This is a {type}, not a state. Pass a ket; a bra's is its adjoint.")
    if type == "oper" and context.layout != "density":
        raise TargetError(
            "This is an operator, not a ket. If it is a pure density matrix, give --layout "
            'density (layout="density" in Python).'
        )
    if len(dims[0]) > 1 and math.prod(dims[0]) > len(data):
        raise TargetError(
            f"This state has {len(data)} of the {math.prod(dims[0])} amplitudes of its dimensions, "
            "as when excitations are restricted. Give a dict from bitstring to amplitude."
        )
    if len(dims[0]) > 1 and any(int(size).bit_count() != 1 for size in dims[0]):
        raise TargetError(f"This state has the dimensions {dims[0]}, not qubits.")
    return read_array(data, context)


def ffsim_state(data: Any, context: Context, norb: int, nelec: Any) -> Reading:
    spinless = np.ndim(nelec) == 0
    if not spinless and context.spin_order is None:
        context.notes.append("Put the alpha orbitals first, as ffsim does; see --spin-order.")
    stated = Context(
        spin_order="blocked" if spinless else context.spin_order or "blocked",
        orbitals=norb,
        electrons=(nelec, 0) if spinless else nelec,
    )
    context.take_electrons()
    terms = read_fci_matrix(complex_array(data), stated)
    return IndexedValues(norb, terms.indices >> norb, terms.values) if spinless else terms


def _qobj(source: Any, context: Context) -> Reading:
    check_vector_size(source.shape[0] * source.shape[1])
    return qutip_state(source.full(), context, source.dims, source.type)


def _quimb_array(source: Any, context: Context) -> Reading:
    kind = "ket" if source.shape[1:] in ((), (1,)) else "bra" if len(source) == 1 else "oper"
    return qutip_state(np.asarray(source), context, type=kind)


def _quimb_mps(source: Any, _: Context) -> Reading:
    if source.num_tensors != source.L or source.num_indices > 2 * source.L - 1:
        raise TargetError(
            "This MatrixProductState is periodic, or has gates that are not contracted. Pass an "
            "open one with a tensor for each site, or its .to_dense()."
        )
    tensors, left = [], list[str]()
    for site in source.sites:
        tensor, physical = source[site], source.site_ind(site)
        right = [index for index in tensor.inds if index not in (*left, physical)]
        data = np.asarray(tensor.transpose(*left, physical, *right).data)
        tensors.append(data.reshape(len(data) if left else 1, data.shape[len(left)], -1))
        left = right
    return Target.from_mps(tensors, axes="lpr")


def _tenpy_mps(source: Any, context: Context) -> Reading:
    if source.bc != "finite" or source.get_B(0, None).rank != 3:
        raise TargetError("Only a finite TeNPy MPS of a pure state is a target.")
    if others := {site.dim for site in source.sites} - {2}:
        raise TargetError(f"This MPS has sites of {min(others)} states, and a qubit has two.")
    form, tensors = None if None in source.form else "B", []
    for at, site in enumerate(source.sites):
        tensor = source.get_B(at, form).transpose(["vL", "p", "vR"]).to_ndarray()
        tensors.append(tensor[:, np.argsort(site.perm)])  # TeNPy sorts the basis by its charges.
    first = source.sites[0]
    if names := [name for name, index in first.state_labels.items() if first.perm[index] == 0]:
        context.notes.append(f"Read TeNPy's state {max(names)!r} as |0>.")
    return Target.from_mps(tensors, axes="lpr")


def _fci_vector(source: Any, context: Context) -> Reading:
    if context.electrons is None:
        raise TargetError(
            "This is an FCI vector. Give --orbitals, --electrons and --spin-order (in Python, "
            "orbitals=, electrons= and spin_order=)."
        )
    return read_array(source, context)


def _counts(source: Any, context: Context) -> Reading:
    context.little_endian, context.probability_heading = True, "Counts"
    return IndexedValues.labelled(list(source), list(source.values()), context)


def _stabilizers(of: Callable[[Any], Any]) -> Callable[[Any, Context], Reading]:
    return lambda source, _: Target.from_stabilizers(of(source))


_READERS: dict[str, Callable[[Any, Context], Reading]] = {
    "cirq.AbstractCircuit": circuit_state,
    "cirq.CliffordTableau": _stabilizers(lambda tableau: tableau.stabilizers()),
    "qiskit.QuantumCircuit": circuit_state,
    "qiskit.Statevector": lambda s, context: qiskit_state(s.data, context, s.dims()),
    "qiskit.DensityMatrix": lambda s, context: qiskit_state(s.data, context, s.dims()),
    "qiskit.StabilizerState": lambda s, c: qiskit_stabilizers(s.clifford.to_labels(mode="S"), c),
    "qiskit.Clifford": lambda s, context: qiskit_stabilizers(s.to_labels(mode="S"), context),
    "qiskit.PauliList": _stabilizers(list),
    "qiskit.Counts": _counts,
    "qiskit.ProbDistribution": lambda s, context: _counts(s.binary_probabilities(), context),
    "qiskit.QuasiDistribution": lambda s, context: _counts(s.binary_probabilities(), context),
    "stim.Circuit": circuit_state,
    "stim.Tableau": _stabilizers(lambda tableau: tableau.to_stabilizers()),
    "stim.TableauSimulator": _stabilizers(lambda simulator: simulator.canonical_stabilizers()),
    "stim.PauliString": _stabilizers(lambda string: [string]),
    "qutip.Qobj": _qobj,
    "quimb.qarray": _quimb_array,
    "quimb.MatrixProductState": _quimb_mps,
    "tenpy.MPS": _tenpy_mps,
    "ffsim.StateVector": lambda s, context: ffsim_state(s.vec, context, s.norb, s.nelec),
    "openfermion.PolynomialTensor": read_hamiltonian,
    "openfermion.FermionOperator": read_hamiltonian,
    "pyscf.FCIvector": _fci_vector,
    "networkx.Graph": lambda graph, _: Target.from_graph(graph),
}
# The classes that print as a call, and the keywords of it that bear on their meaning.
PRINTED: dict[str, tuple[Callable[..., Reading], tuple[str, ...]]] = {
    "Statevector": (qiskit_state, ("dims",)),
    "DensityMatrix": (qiskit_state, ("dims",)),
    "StabilizerState": (qiskit_stabilizers, ()),
    "PauliList": (qiskit_stabilizers, ()),
    "Qobj": (qutip_state, ("dims", "type")),
    "StateVector": (ffsim_state, ("norb", "nelec")),
    "FCIvector": (_fci_vector, ()),
}
