"""The function f that Grover's synthesis turns into amplitudes."""

import dataclasses
import math
import numbers
from collections.abc import Sequence
from typing import Any

import cirq
import numpy as np

from prepcirq.errors import CircuitError, OptionError, TooLargeError
from prepcirq.papers.grover.gates import AmplitudeOracleGate
from prepcirq.papers.subcircuit import MAX_SIMULATED_QUBITS, SubcircuitGate, applied
from prepcirq.targets import Target, as_target

_MAX_TABLE_QUBITS = 62


@dataclasses.dataclass(frozen=True)
class AmplitudeOracle:
    """U₂, which gives |0>|x> the amplitude f(x). Make one with `from_table` or `from_circuit`.

    Attributes:
        gate: Acts on the ancilla, the n inputs, and any work qubits.
        norm: ‖f‖, or None if it is unknown.
        target: The state f/‖f‖, or None if the circuit is too wide to simulate.
    """

    gate: cirq.Gate
    num_inputs: int
    norm: float | None
    target: Target | None

    @classmethod
    def from_table(cls, values: Any) -> "AmplitudeOracle":
        """From any complex values, in a form that `as_target` reads, scaled to max |f| = 1."""
        target = as_target(values)
        if target.num_qubits > _MAX_TABLE_QUBITS:
            raise TooLargeError(
                f"A table on {target.num_qubits} qubits would take billions of iterations. "
                "Use the sparse method."
            )
        indices, amplitudes = target.term_arrays()
        largest = float(np.abs(amplitudes).max())
        gate = AmplitudeOracleGate(target.num_qubits, indices, amplitudes / largest)
        return cls(gate, target.num_qubits, 1 / largest, target)

    @classmethod
    def from_circuit(
        cls,
        circuit: cirq.AbstractCircuit,
        *,
        ancilla: cirq.Qid,
        inputs: Sequence[cirq.Qid],
        norm: float | None = None,
    ) -> "AmplitudeOracle":
        """From a circuit that turns |0>|x> into f(x)|0>|x> plus anything with the ancilla at 1.

        Its other qubits are work qubits, which start at 0. Up to 22 qubits in all it is
        simulated, which checks it and finds f. Above that, give `norm` if you know it.

        Raises:
            PrepcirqError: If the circuit is of another form, f is 0, or `norm` is wrong.
        """
        known = [ancilla, *inputs]
        used = circuit.all_qubits() if isinstance(circuit, cirq.AbstractCircuit) else frozenset()
        gate = SubcircuitGate.of("U₂", circuit, [*known, *sorted(used - set(known))])
        if not inputs:
            raise OptionError("The oracle has no inputs. List the qubits that hold x.")
        most = 2 ** (len(inputs) / 2) * (1 + 1e-9)
        if norm is not None and not (isinstance(norm, numbers.Real) and 0 < norm <= most):
            raise OptionError(f"The norm is {norm!r}. Give a number above 0 and at most √(2^n).")
        if gate.width > MAX_SIMULATED_QUBITS:
            return cls(gate, len(inputs), norm, None)
        values = _simulated_values(gate, len(inputs))
        found = float(np.linalg.norm(values))
        if found < 1e-9:
            raise CircuitError("U₂ always sets the ancilla to 1, so f is 0. Invert the ancilla?")
        if norm is not None and not math.isclose(norm, found, rel_tol=1e-6):
            raise OptionError(f"The norm is given as {norm}, but ‖f‖ is {found:.9g}. Leave it out.")
        return cls(gate, len(inputs), found, Target.from_vector(values))


def _simulated_values(gate: SubcircuitGate, num_inputs: int) -> np.ndarray:
    """Only a U₂ that leaves x alone shows the same f for two different superpositions of x."""
    size = 2**num_inputs
    seen = []
    for probe in np.exp(2j * np.pi * np.random.default_rng(0).random((2, size))):
        state = np.zeros((2, size, 2 ** (gate.width - num_inputs - 1)), complex)
        state[0, :, 0] = probe
        result = applied(gate.on(*cirq.LineQubit.range(gate.width)), state).reshape(state.shape)
        if np.abs(result[0, :, 1:]).max(initial=0) > 1e-7:
            raise CircuitError("U₂ leaves a work qubit at 1. Undo what it writes to them.")
        seen.append(result[0, :, 0] / probe)
    if not np.allclose(seen[0], seen[1], rtol=0, atol=1e-7):
        raise CircuitError("U₂ changes its inputs. Use them only as controls, or restore them.")
    return np.where(np.abs(seen[0]) < 1e-13, 0, seen[0])
