"""Checks by ideal simulation that a compiled circuit acts like its source.

Both get the same inputs. On a dense vector their outputs are compared. Wider circuits are run in a
loop, the compiled one forwards and the source backwards, which must give every input back with one
and the same phase. For a Clifford circuit, half of a Bell pair on each qubit stands for all inputs.
"""

import dataclasses
import functools
from collections.abc import Callable, Iterable, Mapping, Sequence

import cirq
import numpy as np

from prepcirq.errors import TooLargeError
from prepcirq.hardware.channels import pair_transfer_matrix
from prepcirq.runtime import progress
from prepcirq.runtime.effort import EQUIVALENCE_WORK_NS, Effort
from prepcirq.runtime.threads import serial_blas
from prepcirq.simulation.blocks import ALONE, Blocks, fuse, unitary_blocks, unitary_operations
from prepcirq.simulation.controlled_gates import ControlledMatrix, controlled_matrices, narrowed
from prepcirq.simulation.ideal import matrix_product, sparse_state, stabilizers, state_vector
from prepcirq.simulation.ideal.race import Runner, race
from prepcirq.simulation.ideal.state import IdealState, Work
from prepcirq.simulation.register import Register
from prepcirq.targets import Target

_PATIENCE_NS_PER_BLOCK = 150_000
_QUICK_NS = 2 * 10**8
_NS_PER_SOURCE_AMPLITUDE = 10
_MAX_DISCARDED = 1e-5
_SPARSE_INPUTS = 8
_SPARSE_BLOCKS = 20_000  # Longer circuits get fewer inputs, and at least two.
_SUPERPOSED = 3
_BELL = cirq.unitary(cirq.CNOT) @ np.kron(cirq.unitary(cirq.H), np.eye(2))
_BASIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]]], complex)

# A matrix on one or two axes.
_Step = tuple[np.ndarray, tuple[int, ...]]


@dataclasses.dataclass(frozen=True)
class Equivalence:
    """How far a compiled circuit is from its source.

    Attributes:
        infidelity: The worst among the inputs, with every ancilla back at 0.
        how: `stabilizer` covers all inputs. `dense` and `mps` take random product states, and
            `sparse` takes basis states with a few qubits in superposition.
    """

    infidelity: float
    how: str


def check_equivalence(
    source: cirq.AbstractCircuit,
    compiled: cirq.AbstractCircuit,
    initial_map: Mapping[cirq.Qid, cirq.Qid],
    final_map: Mapping[cirq.Qid, cirq.Qid],
    *,
    effort: Effort = "normal",
    seed: int = 0,
) -> Equivalence:
    """Compares the two circuits, with each qubit entering and leaving where the maps say.

    Raises:
        TooLargeError: If no simulator can follow them within the effort's limit of work.
    """
    if not final_map:
        return Equivalence(0.0, "dense")
    with serial_blas():
        pair = _Pair(source, compiled, initial_map, final_map, np.random.default_rng(seed))
        patience = EQUIVALENCE_WORK_NS[effort] + _PATIENCE_NS_PER_BLOCK * len(pair.blocks)
        progress.status(f"Verifying {len(pair.blocks):,} blocks on {pair.register.width} qubits")
        dense_ns = pair.dense_ns()
        races = []
        if pair.is_clifford():
            races.append(({"stabilizer": Runner(pair.by_stabilizers(), 1)}, patience))
        if dense_ns > _QUICK_NS:
            runners = {"mps": Runner(pair.by_chain(), 1), "sparse": Runner(pair.by_terms(), 1)}
            races.append((runners, int(min(patience, dense_ns))))
        for runners, limit in races:
            try:
                how, infidelity = race(runners, limit)
            except TooLargeError as error:
                reason = error
            else:
                return Equivalence(max(0.0, infidelity), how)
        if dense_ns > patience:
            raise TooLargeError(f"The circuit is too large to simulate: {reason}.")
        return Equivalence(max(0.0, pair.by_vector()), "dense")


class _Pair:
    """The two circuits. The first axes are those on which the source's qubits end."""

    def __init__(
        self,
        source: cirq.AbstractCircuit,
        compiled: cirq.AbstractCircuit,
        initial_map: Mapping[cirq.Qid, cirq.Qid],
        final_map: Mapping[cirq.Qid, cirq.Qid],
        generator: np.random.Generator,
    ) -> None:
        self.qubits, self.generator = list(final_map), generator
        self.gates = list(controlled_matrices(source.all_operations()))
        places = dict.fromkeys([*final_map.values(), *initial_map.values()])
        every = (*places, *sorted(compiled.all_qubits().difference(places)))
        self.register = Register(every, len(final_map), 0)
        axes = self.register.axes()
        self.starts = [axes[initial_map[qubit]] for qubit in self.qubits]
        self.blocks = unitary_blocks(unitary_operations(compiled), axes)
        # A decomposition may ask for qubits of its own.
        self.source_axes = {qubit: axis for axis, qubit in enumerate(self.qubits)}
        for gate in self.gates:
            for qubit in gate.qubits:
                self.source_axes.setdefault(qubit, len(self.source_axes))

    def dense_ns(self) -> float:
        if not state_vector.fits(self.register) or len(self.source_axes) > self.register.width + 8:
            return np.inf
        work = sum(2 ** (len(self.source_axes) - len(gate.controls)) for gate in self.gates)
        compiled = state_vector.cost_ns(self.blocks, self.register.width)
        return compiled + _NS_PER_SOURCE_AMPLITUDE * work

    def is_clifford(self) -> bool:
        return all(map(_is_clifford, self.gates))

    def by_vector(self) -> float:
        turns, count = self._random_turns(), len(self.qubits)
        expected = np.zeros((2,) * len(self.source_axes), complex)
        outputs = (slice(None),) * count + (0,) * (expected.ndim - count)
        expected[outputs] = functools.reduce(np.multiply.outer, turns[:, :, 0], np.ones(()))
        for gate in self.gates:
            gate.apply(expected, self.source_axes)
        steps = [*self._on(turns, self.starts), *_steps(self.blocks)]
        state = state_vector.simulate(_fused(steps, self.register.width), self.register)
        found = state.amplitudes(np.arange(2**count))  # type: ignore[arg-type]
        return float(1 - abs(np.vdot(expected[outputs], found)) ** 2)

    def by_chain(self) -> Work[float]:
        inputs = [self._random_turns(), *self._triggers(2)]
        return self._round_trips(matrix_product.simulate, inputs)

    def by_terms(self) -> Work[float]:
        count = min(_SPARSE_INPUTS, max(2, _SPARSE_BLOCKS // (1 + len(self.blocks))))
        inputs = self._triggers(count // 2)
        words = self.generator.integers(2, size=(count - len(inputs), len(self.qubits)))
        return self._round_trips(sparse_state.simulate, [*inputs, *map(self._near, words)])

    def by_stabilizers(self) -> Work[float]:
        loop, width = self._loop
        references = range(width, width + len(self.qubits))
        steps: list[_Step] = [(_BELL, axes) for axes in zip(references, self.starts, strict=True)]
        steps += _steps(loop)
        steps += [(_BELL.conj().T, (other, axis)) for axis, other in enumerate(references)]
        overlap, neglected = yield from stabilizers.overlap_bound(
            _fused(steps, references.stop),
            dataclasses.replace(_register(references.stop), outputs=1),
            Target.from_stabilizers(["Z"]),
        )
        if neglected > _MAX_DISCARDED:
            raise TooLargeError("it loses too much to rounding")
        return 1 - overlap

    @functools.cached_property
    def _loop(self) -> tuple[Blocks, int]:
        """The compiled circuit and then the source's inverse, with their width."""
        axes = {qubit: axis for axis, qubit in enumerate(self.qubits)}
        # The compiled circuit's ancillas are free again, and any that is not stays wrong.
        forwards = [
            (matrix, tuple([axes.setdefault(qubit, len(axes)) for qubit in qubits]))
            for gate in self.gates
            for matrix, qubits in narrowed(gate)
        ]
        backwards = [(matrix.conj().T, where) for matrix, where in reversed(forwards)]
        width = max(len(axes), self.register.width)
        return _fused([*_steps(self.blocks), *backwards], width), width

    def _round_trips(
        self, simulate: Callable[[Blocks, Register], Work[IdealState]], inputs: Iterable[np.ndarray]
    ) -> Work[float]:
        loop, width = self._loop
        returned = []
        for turns in inputs:
            undone = self._on(turns.conj().transpose(0, 2, 1), range(len(turns)))
            steps = [*self._on(turns, self.starts), *_steps(loop), *undone]
            state = yield from simulate(_fused(steps, width), _register(width))
            if state.discarded > _MAX_DISCARDED:
                raise TooLargeError("it loses too much to truncation")
            returned.append(state.amplitudes([0])[0])
        aligned = np.array(returned) * np.exp(-1j * np.angle(returned[0]))
        return float(2 - 2 * aligned.real.min())

    @staticmethod
    def _on(turns: np.ndarray, axes: Iterable[int]) -> list[_Step]:
        return [(turn, (axis,)) for turn, axis in zip(turns, axes, strict=True)]

    def _random_turns(self) -> np.ndarray:
        """A rotation of each qubit to near the equator, so that no basis state is left faint."""
        tilt = self.generator.uniform(0.65, 0.92, len(self.qubits))
        cos, sin = np.cos(tilt), np.sin(tilt) * np.exp(7j * self.generator.random(len(tilt)))
        return np.stack([cos, -sin.conj(), sin, cos], axis=1).reshape(-1, 2, 2)

    def _near(self, word: np.ndarray, free: Sequence[int] = ()) -> np.ndarray:
        """Rotations to a basis state, but for `free` and a few other qubits in superposition."""
        turns = _BASIS[word]
        chosen = [*free, *self.generator.permutation(len(turns))[:_SUPERPOSED]]
        turns[chosen] = self._random_turns()[chosen]
        return turns

    def _triggers(self, count: int) -> list[np.ndarray]:
        """Inputs that set the controls of the widest gates, which random ones would hardly do."""
        gates = {gate.controls: gate for gate in self.gates if len(gate.controls) > 2}
        inputs = []
        for controls in sorted(gates, key=len, reverse=True)[:count]:
            word = np.array([dict(controls).get(qubit, 0) for qubit in self.qubits])
            targets = [at for at, q in enumerate(self.qubits) if q in gates[controls].targets]
            inputs.append(self._near(word, targets[:2]))
        return inputs


def _is_clifford(gate: ControlledMatrix) -> bool:
    if len(gate.qubits) > 2:
        return False
    matrices = (matrix for matrix, _ in narrowed(gate))
    return all(_is_clifford_matrix(matrix.astype(complex).tobytes()) for matrix in matrices)


@functools.lru_cache(maxsize=256)
def _is_clifford_matrix(entries: bytes) -> bool:
    flat = np.frombuffer(entries, complex)
    matrix = flat.reshape(4, 4) if len(flat) == 16 else np.kron(flat.reshape(2, 2), np.eye(2))
    transfer = pair_transfer_matrix(matrix)
    return bool(abs(transfer - transfer.round()).max() < 1e-10)


def _register(width: int) -> Register:
    return Register(tuple(cirq.LineQubit.range(width)), width, 0)


def _steps(blocks: Blocks) -> list[_Step]:
    steps: list[_Step] = [(matrix, (axis,)) for axis, matrix in blocks.loners.items()]
    return steps + list(zip(blocks.matrices, blocks.pairs, strict=True))


def _fused(steps: list[_Step], width: int) -> Blocks:
    singles, doubles = (
        np.array([m for m, axes in steps if len(axes) == k], complex).reshape(-1, 2**k, 2**k)
        for k in (1, 2)
    )
    pairs = [(axes[0], axes[1] if len(axes) == 2 else ALONE) for _, axes in steps]
    return fuse(pairs, singles, doubles, width)
