"""Checks by ideal simulation that a circuit prepares its target."""

import dataclasses
import math
from collections.abc import Callable, Iterable, Sequence

import cirq
import numpy as np

from prepcirq.errors import OptionError, TooLargeError
from prepcirq.runtime import progress
from prepcirq.runtime.threads import serial_blas
from prepcirq.simulation import matrix_product, sparse_state, stabilizers, state_vector
from prepcirq.simulation.blocks import Blocks, unitary_blocks, unitary_operations
from prepcirq.simulation.ideal_state import IdealState, Value, Work
from prepcirq.simulation.race import Runner, finish, race
from prepcirq.simulation.register import Register
from prepcirq.targets import Target

_QUICK_NS = 10**7
_QUICK_NS_PER_BLOCK = 60_000
_PATIENCE_NS = 3 * 10**10
_MAX_DENSE_NS = 12 * 10**10
# Truncation beyond this could by itself make an exact circuit look inexact.
_MAX_DISCARDED = 2e-5
_MAX_WIDTH_FOR_WIDE_GATES = 20
_NEVER = 1e-20


@dataclasses.dataclass(frozen=True)
class Verification:
    """What a circuit does without noise.

    Attributes:
        fidelity: With the target, given the herald, and with every ancilla back at 0. Whatever a
            simulation truncates is counted against it.
        success_probability: That of the herald reading all zeros; 1 without one.
        truncation_error: The share of the state's weight that the simulation dropped.
        how: `dense`, `sparse`, `mps` or `stabilizer`. The last gives a lower bound on the fidelity
            that is tight near 1.
    """

    fidelity: float
    success_probability: float
    how: str
    truncation_error: float = 0.0


def verify(
    circuit: cirq.AbstractCircuit,
    qubits: Sequence[cirq.Qid],
    target: Target,
    *,
    herald: Iterable[cirq.Qid] = (),
) -> Verification:
    """Simulates any unitary circuit from |0...0> and compares `qubits` with the target.

    Raises:
        CircuitError: If the circuit is not unitary up to its terminal measurements.
        TooLargeError: If no simulator can follow it within its limit of work.
    """
    register = Register.of(circuit, qubits, herald)
    register.check_width(target.num_qubits)

    def compare(state: IdealState) -> Work[tuple[float, float]]:
        overlap = abs((yield from state.overlap(target))) ** 2
        success = state.success_probability() if register.heralds else 1.0
        return _least_fidelity(overlap, success, state.discarded), min(1.0, success)

    def by_stabilizers(blocks: Blocks, last_resort: bool) -> Work[tuple[float, float]]:
        overlap, neglected = yield from stabilizers.overlap_bound(blocks, register, target)
        if overlap < 1 - 1e-10 and not last_resort:
            raise TooLargeError("it gives only a bound")
        return _least_fidelity(overlap, 1.0, neglected), 1.0

    shortcut = by_stabilizers if target.stabilizer_texts() and not register.heralds else None
    how, (fidelity, success) = _simulate(circuit, register, compare, shortcut)
    return Verification(fidelity, success, how.split()[0])


def prepared_amplitudes(
    circuit: cirq.AbstractCircuit,
    qubits: Sequence[cirq.Qid],
    indices: Iterable[int],
    *,
    herald: Iterable[cirq.Qid] = (),
) -> np.ndarray:
    """The ideal amplitudes of some basis states of `qubits`, global phase included.

    They are those with every ancilla at 0, normalised after the herald. It fails as `verify` does.
    """
    register = Register.of(circuit, qubits, herald)
    wanted = [int(index) for index in indices]
    if any(index >> register.outputs for index in wanted):
        raise OptionError(f"An index is not a state of {register.outputs} qubits. Leave it out.")

    def read(state: IdealState) -> Work[np.ndarray]:
        yield len(wanted)
        return state.amplitudes(wanted) / math.sqrt(max(state.success_probability(), _NEVER))

    return _simulate(circuit, register, read, None)[1]


def _least_fidelity(overlap: float, success: float, discarded: float) -> float:
    """The least fidelity that the true state can have, so that truncation never flatters it."""
    if success < _NEVER:
        return 0.0
    doubt = discarded / math.sqrt(success)
    if doubt > _MAX_DISCARDED:
        raise TooLargeError("it loses too much to truncation")
    angle = math.acos(math.sqrt(min(1.0, overlap / success))) + math.asin(doubt)
    return math.cos(angle) ** 2 if angle < math.pi / 2 else 0.0


def _simulate(
    circuit: cirq.AbstractCircuit,
    register: Register,
    read: Callable[[IdealState], Work[Value]],
    shortcut: Callable[[Blocks, bool], Work[Value]] | None,
) -> tuple[str, Value]:
    """What `read` finds in the final state, by whichever simulator gets there first."""
    operations, width = unitary_operations(circuit), register.width

    def attempt(simulation: Work[IdealState]) -> Work[Value]:
        return (yield from read((yield from simulation)))

    with serial_blas():
        if width <= _MAX_WIDTH_FOR_WIDE_GATES and any(len(op.qubits) > 2 for op in operations):
            return "dense", finish(read(state_vector.simulate_operations(operations, register)))
        blocks = unitary_blocks(operations, register.axes())
        dense_ns = state_vector.cost_ns(blocks, width)
        dense = dense_ns <= _MAX_DENSE_NS and state_vector.fits(register)
        if not dense or dense_ns > max(_QUICK_NS, _QUICK_NS_PER_BLOCK * len(blocks)):
            progress.status(f"Verifying {len(blocks):,} blocks on {width} qubits")
            chain, terms = (8, 2) if _is_like_a_line(blocks, width) else (1, 8)
            runners = {
                "mps": Runner(attempt(matrix_product.simulate(blocks, register)), chain),
                "sparse": Runner(attempt(sparse_state.simulate(blocks, register)), terms),
            }
            coarse = sparse_state.simulate(blocks, register, sparse_state.COARSE)
            runners["sparse (coarse)"] = Runner(attempt(coarse), 1)
            if shortcut:
                runners["stabilizer"] = Runner(shortcut(blocks, not dense), 64)
            try:
                return race(runners, min(dense_ns, _PATIENCE_NS) if dense else _PATIENCE_NS)
            except TooLargeError as error:
                if not dense:
                    raise TooLargeError(
                        f"The circuit is too large to simulate, with {width} qubits and "
                        f"{len(blocks):,} two-qubit blocks: {error}."
                    ) from error
        return "dense", finish(read(state_vector.simulate(blocks, register)))


def _is_like_a_line(blocks: Blocks, width: int) -> bool:
    partners = np.bincount(np.array(list(set(blocks.pairs)), int).ravel(), minlength=width)
    return partners.max() <= 2 or len(blocks) <= 3 * width
