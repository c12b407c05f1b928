"""The state that is wanted."""

import functools
import hashlib
import itertools
import json
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

from prepcirq.errors import OptionError, TargetError
from prepcirq.runtime.threads import serial_blas
from prepcirq.targets import records
from prepcirq.targets.amplitudes import normalise, read_only, shown
from prepcirq.targets.codes import logical_stabilizers
from prepcirq.targets.fermions import ground_orbitals, spin_orbitals
from prepcirq.targets.forms.base import Form, FormName
from prepcirq.targets.forms.listed import DenseForm, ListedForm, SparseForm
from prepcirq.targets.forms.matrix_product import MatrixProductForm, in_axis_order
from prepcirq.targets.forms.slater import SlaterForm, orthonormal_rows
from prepcirq.targets.forms.stabilizer import StabilizerForm, pauli_texts
from prepcirq.targets.forms.symmetric import SymmetricForm
from prepcirq.targets.keys import indices_of
from prepcirq.targets.limits import check_term_count, checked_width

if TYPE_CHECKING:
    import cirq
    import networkx


class Target:
    """A pure state of qubits, normalised, with the global phase that it was given.

    The leftmost bit is the first qubit and the most significant. A target is immutable, and never
    holds 2^n numbers unless it was given them or `vector` is called. Make one with `as_target` or
    a `from_*` constructor. Targets are equal when they hold the same numbers in the same form.
    """

    def __init__(self, state: Form, name: str = "", notes: tuple[str, ...] = ()) -> None:
        self._state = state
        self._name = name or f"{state.num_qubits}-qubit state"
        self._notes = notes

    @classmethod
    def from_vector(cls, vector: Any, *, name: str = "") -> "Target":
        """From all 2^n amplitudes, of any numeric type and scale."""
        return cls(DenseForm.checked(vector), name)

    @classmethod
    def from_terms(
        cls, terms: Mapping[Any, Any], num_qubits: int | None = None, *, name: str = ""
    ) -> "Target":
        """From amplitudes keyed by bitstring, or by integer index if `num_qubits` is given."""
        check_term_count(len(terms))
        indices, width = indices_of(list(terms), num_qubits)
        return cls(SparseForm.checked(width, indices, list(terms.values())), name)

    @classmethod
    def from_symmetric(cls, coefficients: Any, *, name: str = "") -> "Target":
        """From the coefficients of the n + 1 normalised Dicke states, by Hamming weight."""
        return cls(SymmetricForm.checked(coefficients), name)

    @classmethod
    def from_mps(
        cls, tensors: Iterable[Any], *, axes: str | None = None, name: str = ""
    ) -> "Target":
        """From one tensor of shape (left bond, 2, right bond) per qubit, in any gauge.

        The ends may lack their outer bond. `axes` names another order of l(eft), p(hysical) and
        r(ight), such as "lrp", and is needed only where the shapes do not decide it.
        """
        return cls(MatrixProductForm(in_axis_order(list(tensors), axes)), name)

    @classmethod
    def from_stabilizers(cls, stabilizers: Iterable[Any], *, name: str = "") -> "Target":
        """From generators such as "+XXI", or the Pauli strings of Cirq, stim or Qiskit.

        Stabilizers leave the global phase open: the first nonzero amplitude is made positive.
        """
        return cls(StabilizerForm(pauli_texts(stabilizers)), name)

    @classmethod
    def from_code(
        cls,
        checks: Iterable[Any],
        logical_z: Iterable[Any] = (),
        logical_x: Iterable[Any] = (),
        *,
        state: str | Sequence[str] | None = None,
        name: str = "",
    ) -> "Target":
        """A logical state of a stabilizer code, by default all zeros.

        `state` has one of 0, 1, +, -, r (+i) and l (-i) for each logical qubit, or is a list of
        stabilizers on the logical qubits. Only the logical operators that it uses are needed.
        """
        groups = [
            g.replace(",", " ").split() if isinstance(g, str) else list(g)
            for g in (checks, logical_z, logical_x)
        ]
        texts = iter(pauli_texts(itertools.chain(*groups)))
        checks, z, x = (list(itertools.islice(texts, len(group))) for group in groups)
        return cls(StabilizerForm(logical_stabilizers(checks, z, x, state)), name)

    @classmethod
    def from_orbitals(
        cls, rows: Any, beta: Any = None, *, spin_order: str | None = None, name: str = ""
    ) -> "Target":
        """The Slater determinant in which the occupied modes c have the amplitude det(rows[:, c]).

        Each row is an occupied orbital; they need only be independent. With `beta`, the two are
        the spatial orbitals of each spin, and `spin_order` is "interleaved" or "blocked".
        """
        if beta is not None:
            rows = spin_orbitals(rows, beta, spin_order)
        elif spin_order is not None:
            raise OptionError("A spin order needs two matrices of orbitals, alpha and beta.")
        with serial_blas(scipy=False):
            return cls(SlaterForm(orthonormal_rows(rows)), name)

    @classmethod
    def from_quadratic_hamiltonian(
        cls, hamiltonian: Any, particles: Any, *, spin_order: str | None = None, name: str = ""
    ) -> "Target":
        """The ground state of Σ h[p, q] a†_p a_q among those with that many particles.

        Takes the matrix h, or an OpenFermion operator. With `spin_order`, it acts on each spin
        alike and `particles` is a pair, alpha and beta. But an operator that never couples an even
        mode to an odd one has its spins already, as in OpenFermion: the even modes are alpha.
        """
        if spin_order is not None and np.shape(particles) != (2,):
            raise OptionError("With a spin order, give two numbers of particles, alpha and beta.")
        with serial_blas(scipy=False):
            spins = ground_orbitals(hamiltonian, particles, two_spins=spin_order is not None)
        return cls.from_orbitals(*spins, spin_order=spin_order, name=name)

    @classmethod
    def from_graph(cls, graph: "networkx.Graph", *, name: str = "") -> "Target":
        """The graph state, with the nodes as qubits: sorted if they can be, else as added."""
        if graph.is_directed() or graph.is_multigraph() or any(a == b for a, b in graph.edges()):
            raise TargetError("A graph state needs an undirected graph without loops or repeats.")
        checked_width(len(graph))
        try:
            nodes = sorted(graph)
        except TypeError:
            nodes = list(graph)
        generators = [
            "".join("X" if other == node else "IZ"[other in graph[node]] for other in nodes)
            for node in nodes
        ]
        return cls(StabilizerForm(generators), name)

    @property
    def num_qubits(self) -> int:
        """The width of the state."""
        return self._state.num_qubits

    @property
    def name(self) -> str:
        """What messages, tables and plots call it."""
        return self._name

    @property
    def notes(self) -> tuple[str, ...]:
        """What the user should know about how their input was read."""
        return self._notes

    @property
    def form(self) -> FormName:
        """How the state is held, which says nothing of what other structure it has."""
        return self._state.name

    @property
    def num_terms(self) -> int:
        """The number of nonzero amplitudes; an upper bound for the mps and slater forms."""
        return self._num_terms

    @property
    def holds_vector(self) -> bool:
        """Whether `vector` is at hand, without work."""
        return isinstance(self._state, DenseForm)

    @property
    def holds_terms(self) -> bool:
        """Whether `term_arrays` is at hand, however many terms there are."""
        return isinstance(self._state, ListedForm)

    @property
    def holds_dicke_coefficients(self) -> bool:
        """Whether `symmetric_coefficients` is at hand, so that the state is known to have them."""
        return isinstance(self._state, SymmetricForm)

    @property
    def holds_tensors(self) -> bool:
        """Whether `mps` is at hand."""
        return isinstance(self._state, MatrixProductForm)

    def can_list(self, limit: int) -> bool:
        """Whether the terms are at hand, or at most `limit` would have to be written out."""
        return self.holds_terms or self.num_terms <= limit

    def large_term(self) -> int:
        """A basis state whose amplitude is not small for this state, found without a list."""
        return self._state.large_term()

    def sample(self, count: int, *, seed: int = 0) -> list[int]:
        """The basis states that `count` ideal measurements give."""
        return self._state.draw(np.random.default_rng(seed).random((count, self.num_qubits)))

    def permuted(self, order: Sequence[int]) -> "Target":
        """The state with qubit `order[k]` as its k-th, up to global phase."""
        given, order = list(range(self.num_qubits)), [int(qubit) for qubit in order]
        if sorted(order) != given:
            raise OptionError(
                f"An order must name each qubit from 0 to {given[-1]} once, not {order}."
            )
        return self if order == given else Target(self._state.permuted(order), self._name)

    def labelled(self, name: str, notes: Sequence[str] = ()) -> "Target":
        """The same state under another name, with other notes."""
        return Target(self._state, name, tuple(notes))

    def amplitude(self, index: int) -> complex:
        """One amplitude, at any width."""
        if not isinstance(index, Integral) or not 0 <= int(index) < 1 << self.num_qubits:
            raise TargetError(f"{shown(index)} is not an index of {self.num_qubits} qubits.")
        return self._state.amplitude(int(index))

    def vector(self) -> np.ndarray:
        """All 2^n amplitudes, read-only. Raises TooLargeError past the limit."""
        return self._vector

    def terms(self) -> Mapping[int, complex]:
        """The nonzero amplitudes by ascending index. Raises TooLargeError past the limit."""
        return self._terms

    def term_arrays(self) -> tuple[np.ndarray, np.ndarray]:
        """`terms` as read-only arrays. Indices are int64 up to 62 qubits, then Python integers."""
        return self._term_arrays

    def mps(self) -> tuple[np.ndarray, ...]:
        """Right-canonical tensors with minimal bonds. Raises TooLargeError past the limit."""
        return self._mps

    def symmetric_coefficients(self) -> np.ndarray | None:
        """The coefficients in the Dicke basis, if the state is permutation symmetric."""
        return self._symmetric_coefficients

    def orbitals(self) -> np.ndarray | None:
        """Orthonormal rows, particles × modes, if the state was given as a Slater determinant."""
        return read_only(self._state.rows) if isinstance(self._state, SlaterForm) else None

    def stabilizer_texts(self) -> tuple[str, ...] | None:
        """Independent generators such as "+XXI", if the state was given by its stabilizers."""
        return self._state.generators if isinstance(self._state, StabilizerForm) else None

    def stabilizers(self) -> "tuple[cirq.DensePauliString, ...] | None":
        """`stabilizer_texts` as Cirq's Pauli strings."""
        if (texts := self.stabilizer_texts()) is None:
            return None
        import cirq

        return tuple(cirq.DensePauliString(t[1:], coefficient=int(t[0] + "1")) for t in texts)

    def digest(self) -> str:
        """A hash of the numbers held and their form, without the name."""
        return self._digest

    def to_json(self) -> str:
        """The target format: an object from bitstring to a number or [re, im]."""
        return records.terms_as_json(*self.term_arrays(), self.num_qubits)

    def to_record(self) -> dict[str, Any]:
        """A compact JSON-able description, exact in every form, that `from_record` reads."""
        return records.to_record(self._state, self.name)

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "Target":
        """The target that `to_record` described."""
        return cls(*records.from_record(record))

    @functools.cached_property
    def _num_terms(self) -> int:
        return self._state.count_terms()

    @functools.cached_property
    def _vector(self) -> np.ndarray:
        return read_only(self._state.vector())

    @functools.cached_property
    def _term_arrays(self) -> tuple[np.ndarray, np.ndarray]:
        indices, amplitudes = self._state.support()
        return read_only(indices), read_only(amplitudes)

    @functools.cached_property
    def _terms(self) -> Mapping[int, complex]:
        if self.form != "mps":
            check_term_count(self.num_terms)
        indices, amplitudes = self.term_arrays()
        check_term_count(len(indices))
        return MappingProxyType(dict(zip(indices.tolist(), amplitudes.tolist(), strict=True)))

    @functools.cached_property
    def _mps(self) -> tuple[np.ndarray, ...]:
        with serial_blas(scipy=False):
            return tuple(read_only(np.ascontiguousarray(t, complex)) for t in self._state.mps())

    @functools.cached_property
    def _symmetric_coefficients(self) -> np.ndarray | None:
        coefficients = self._state.symmetric_coefficients()
        if coefficients is None:
            return None
        coefficients = coefficients.copy()
        normalise(coefficients)
        return read_only(coefficients)

    @functools.cached_property
    def _digest(self) -> str:
        content = json.dumps([self.form, self.num_qubits, self._state.record()])
        return hashlib.sha256(content.encode()).hexdigest()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Target):
            return NotImplemented
        return self._state is other._state or self.digest() == other.digest()

    def __hash__(self) -> int:
        return int(self.digest()[:15], 16)

    def __reduce__(self) -> tuple[Any, ...]:
        return Target, (self._state, self._name, self._notes)

    def __repr__(self) -> str:
        return f"<Target {self.name!r}: {self.num_qubits} qubits, {self.form}>"
