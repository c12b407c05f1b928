"""Checks by ideal simulation that a circuit prepares its target."""

import dataclasses
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import cirq
import numpy as np

from prepcirq.errors import OptionError, TooLargeError
from prepcirq.runtime import progress
from prepcirq.runtime.threads import serial_blas
from prepcirq.simulation.blocks import Blocks, unitary_blocks, unitary_operations
from prepcirq.simulation.ideal import (
    contraction,
    fermions,
    matrix_product,
    sparse_state,
    stabilizers,
    state_vector,
)
from prepcirq.simulation.ideal.race import Runner, finish, race
from prepcirq.simulation.ideal.state import IdealState, Value, Work
from prepcirq.simulation.register import Register
from prepcirq.targets import Target

_QUICK_NS = 10**7
_QUICK_NS_PER_BLOCK = 60_000
_PATIENCE_NS = 3 * 10**10
_MAX_SURE_NS = 12 * 10**10
# Truncation beyond this could by itself make an exact circuit look inexact.
_MAX_DISCARDED = 2e-5
_MAX_WIDTH_FOR_WIDE_GATES = 20
_NEVER = 1e-20
# A coarse simulation is believed only for a circuit this far from exact, and only if it has dropped
# no more than this share of the infidelity.
_CLEARLY_INEXACT, _COARSE_SHARE = 1e-6, 0.05

_Found = tuple[float, float, float]  # The numbers of a `Verification`.


class _Sure(NamedTuple):
    """A simulation whose cost is known, and how long the others may try to beat it."""

    name: str
    work_ns: float
    patience_ns: float
    run: Callable[[], Any]


@dataclasses.dataclass(frozen=True)
class Verification:
    """What a circuit does without noise.

    Attributes:
        fidelity: With the target, given the herald, and with every ancilla back at 0. Whatever a
            simulation truncates is counted against it.
        success_probability: That of the herald reading all zeros; 1 without one.
        how: `dense`, `sparse`, `mps`, `contraction`, `determinant` or `stabilizer`. The last gives
            a lower bound on the fidelity that is tight near 1.
        truncation_error: The share of the state's weight that the simulation dropped.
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
    patience: float = 1.0,
) -> Verification:
    """Simulates any unitary circuit from |0...0> and compares `qubits` with the target.

    These take turns, and `how` names the first to finish:

    - `dense`: a state vector, up to 27 qubits if memory permits.
    - `sparse`: a list of terms, for few terms and for Toffoli networks.
    - `contraction`: an exact contraction with a matrix product target, for shallow circuits.
    - `mps`: a matrix product state, for low Schmidt ranks at any depth.
    - `determinant`: for Slater determinants made by rotations of neighbouring modes.
    - `stabilizer`: the target's generators, pulled back through the circuit. It gives a lower bound
      that is tight near 1.

    The fidelity is lowered by the most that truncation could have added. Only a clearly approximate
    circuit may be simulated more coarsely; its fidelity is then lowered by the dropped weight,
    which must be under 5% of its infidelity.

    Args:
        patience: Multiplies the work after which it gives up, which is about half a minute.

    Raises:
        CircuitError: If the circuit is not unitary up to its terminal measurements.
        TooLargeError: If no simulator can follow it within its limit of work.
    """
    register = Register.of(circuit, qubits, herald)
    register.check_width(target.num_qubits)

    def compare(state: IdealState) -> Work[_Found]:
        overlap = abs((yield from state.overlap(target))) ** 2
        success = state.success_probability() if register.heralds else 1.0
        fidelity = _least_fidelity(overlap, success, state.discarded)
        dropped = (state.truncation_error or state.discarded**2) / max(success, _NEVER)
        if isinstance(state, matrix_product.CoarseChain):
            if 1 - fidelity < max(_CLEARLY_INEXACT, dropped / _COARSE_SHARE):
                raise TooLargeError("it loses too much to truncation")
            fidelity = max(0.0, fidelity - dropped)
        return fidelity, min(1.0, success), dropped

    def shortcuts(blocks: Blocks, last_resort: bool) -> tuple[_Sure | None, dict[str, Runner]]:
        coarse = matrix_product.simulate(blocks, register, matrix_product.CoarseChain)
        # Targets of these forms are mostly approximated, and the others mostly built exactly.
        approximate = target.holds_tensors or target.orbitals() is not None
        runners = {"mps (coarse)": Runner(_read(coarse, compare), 48 if approximate else 1)}
        if register.heralds:
            return None, runners
        if target.stabilizer_texts():
            runners["stabilizer"] = Runner(
                _by_stabilizers(blocks, register, target, last_resort), 64
            )
        return _by_determinant(circuit, register, target) or _by_contraction(
            blocks, register, target
        ), runners

    how, (fidelity, success, dropped) = _simulate(circuit, register, compare, shortcuts, patience)
    return Verification(fidelity, success, how.split()[0], dropped)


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


def _by_stabilizers(
    blocks: Blocks, register: Register, target: Target, last_resort: bool
) -> Work[_Found]:
    overlap, neglected = yield from stabilizers.overlap_bound(blocks, register, target)
    if overlap < 1 - 1e-10 and not last_resort:
        raise TooLargeError("it gives only a bound")
    return _least_fidelity(overlap, 1.0, neglected), 1.0, neglected**2


def _by_determinant(
    circuit: cirq.AbstractCircuit, register: Register, target: Target
) -> _Sure | None:
    if (orbitals := target.orbitals()) is None:
        return None
    try:
        overlap, neglected = fermions.overlap(unitary_operations(circuit), register, orbitals)
        found = _least_fidelity(overlap, 1.0, neglected), 1.0, neglected**2
    except TooLargeError:
        return None
    return _Sure("determinant", 0, 0, lambda: found)


def _by_contraction(blocks: Blocks, register: Register, target: Target) -> _Sure | None:
    if not target.holds_tensors:
        return None
    network = contraction.Contraction(blocks, register, target)
    work_ns = network.work_ns
    patience_ns = (work_ns - 10 * _QUICK_NS) / 4
    return _Sure(
        "contraction",
        work_ns,
        patience_ns,
        lambda: (min(1.0, abs(network.overlap()) ** 2), 1.0, 0.0),
    )


def _least_fidelity(overlap: float, success: float, discarded: float) -> float:
    """The least fidelity that the true state can have, so that truncation never flatters it."""
    if success < _NEVER:
        return 0.0
    doubt = discarded / math.sqrt(success)
    angle = math.acos(math.sqrt(min(1.0, overlap / success)))
    if doubt > max(_MAX_DISCARDED, 1e-3 * angle):
        raise TooLargeError("it loses too much to truncation")
    angle += math.asin(doubt)
    return math.cos(angle) ** 2 if angle < math.pi / 2 else 0.0


def _read(simulation: Work[IdealState], read: Callable[[IdealState], Work[Value]]) -> Work[Value]:
    return (yield from read((yield from simulation)))


def _simulate(
    circuit: cirq.AbstractCircuit,
    register: Register,
    read: Callable[[IdealState], Work[Value]],
    shortcuts: Callable[[Blocks, bool], tuple[_Sure | None, dict[str, Runner]]] | None,
    patience: float = 1.0,
) -> tuple[str, Value]:
    """What `read` finds in the final state, by whichever simulator gets there first."""
    operations, width = unitary_operations(circuit), register.width
    with serial_blas():
        if width <= _MAX_WIDTH_FOR_WIDE_GATES and any(len(op.qubits) > 2 for op in operations):
            return "dense", finish(read(state_vector.simulate_operations(operations, register)))
        blocks = unitary_blocks(operations, register.axes())
        dense_ns = state_vector.cost_ns(blocks, width) if state_vector.fits(register) else math.inf
        sure = _Sure(
            "dense",
            dense_ns,
            dense_ns,
            lambda: finish(read(state_vector.simulate(blocks, register))),
        )
        if dense_ns <= max(_QUICK_NS, _QUICK_NS_PER_BLOCK * len(blocks)):
            return sure.name, sure.run()
        progress.status(f"Verifying {len(blocks):,} blocks on {width} qubits")
        chain, terms = (8, 2) if _is_like_a_line(blocks, width) else (1, 8)
        coarse = sparse_state.simulate(blocks, register, sparse_state.COARSE)
        runners = {
            "mps": Runner(_read(matrix_product.simulate(blocks, register), read), chain),
            "sparse": Runner(_read(sparse_state.simulate(blocks, register), read), terms),
            "sparse (coarse)": Runner(_read(coarse, read), 1),
        }
        if shortcuts:
            other, more = shortcuts(blocks, dense_ns > patience * _MAX_SURE_NS)
            runners |= more
            sure = other if other and other.work_ns < dense_ns else sure
        try:
            return race(runners, int(min(sure.patience_ns, patience * _PATIENCE_NS)))
        except TooLargeError as error:
            if sure.work_ns > patience * _MAX_SURE_NS:
                raise TooLargeError(
                    f"The circuit is too large to simulate, with {width} qubits and "
                    f"{len(blocks):,} two-qubit blocks: {error}."
                ) from error
        return sure.name, sure.run()


def _is_like_a_line(blocks: Blocks, width: int) -> bool:
    partners = np.bincount(np.array(list(set(blocks.pairs)), int).ravel(), minlength=width)
    return partners.max() <= 2 or len(blocks) <= 3 * width
