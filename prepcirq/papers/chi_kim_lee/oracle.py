"""The function whose symmetry is hidden."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import cirq
import numpy as np

from prepcirq.errors import CircuitError, OptionError, checked_count
from prepcirq.papers.subcircuit import SubcircuitGate
from prepcirq.papers.table_oracles import (
    AddOracleGate,
    XorOracleGate,
    oracle_outputs,
    whole_numbers,
)

_CHECKED_BITS = 14
_MAX_REGISTER_QUBITS = 62


@dataclasses.dataclass(frozen=True)
class Oracle:
    """U_f. Make one with `from_table` or `from_circuit`.

    Attributes:
        operation: Acts on the inputs, the outputs, and any work qubits, which start and end at 0.
        inputs: The qubits of x, most significant first.
        outputs: The auxiliary register y.
        adds: Whether y becomes y + f(x) modulo 2^m, rather than y ⊕ f(x).
    """

    operation: cirq.Operation
    inputs: tuple[cirq.Qid, ...]
    outputs: tuple[cirq.Qid, ...]
    adds: bool

    @classmethod
    def from_table(
        cls, values: Any, *, num_outputs: int | None = None, adds: bool = False
    ) -> "Oracle":
        """From f(0), ..., f(2^n - 1), on line qubits. By default y is just wide enough."""
        table = whole_numbers(
            values,
            "An oracle's table holds whole numbers. List f(0), f(1), and so on, or for a circuit "
            "use Oracle.from_circuit.",
        )
        if num_outputs is None:
            num_outputs = max(int(table.max(initial=0)).bit_length(), 1)
        num_outputs = checked_count("num_outputs", num_outputs, least=1, most=_MAX_REGISTER_QUBITS)
        gate = (AddOracleGate if adds else XorOracleGate)(table, num_outputs)
        qubits = tuple(cirq.LineQubit.range(cirq.num_qubits(gate)))
        return cls(gate.on(*qubits), qubits[:-num_outputs], qubits[-num_outputs:], adds)

    @classmethod
    def from_circuit(
        cls,
        circuit: cirq.AbstractCircuit,
        *,
        inputs: Sequence[cirq.Qid],
        outputs: Sequence[cirq.Qid],
    ) -> "Oracle":
        """From a circuit that either XORs or adds f(x) to y; which, is found by trying it.

        Every pair of x and y is tried up to 14 qubits, and 16,384 random pairs above that.

        Raises:
            CircuitError: If it does neither, changes x, or leaves its other qubits dirty.
        """
        if not all(0 < len(register) <= _MAX_REGISTER_QUBITS for register in (inputs, outputs)):
            raise OptionError(
                f"The oracle has {len(inputs)} inputs and {len(outputs)} outputs. "
                f"Give it from 1 to {_MAX_REGISTER_QUBITS} of each."
            )
        used = circuit.all_qubits() if isinstance(circuit, cirq.AbstractCircuit) else frozenset()
        qubits = [*inputs, *outputs, *sorted(used - {*inputs, *outputs})]
        gate = SubcircuitGate.of("U_f", circuit, qubits)
        x, y = trial_values(len(inputs), len(outputs))
        f, result = (oracle_outputs(gate, len(inputs), len(outputs), x, start) for start in (0, y))
        for adds, expected in [(False, y ^ f), (True, (y + f) % 2 ** len(outputs))]:
            if (result == expected).all():
                return cls(gate.on(*qubits), tuple(inputs), tuple(outputs), adds)
        raise CircuitError(
            "U_f gives neither y ⊕ f(x) nor y + f(x) once the outputs do not start at 0. "
            "Do not use the outputs as controls, except to carry."
        )

    def evaluate(self, x: np.ndarray) -> np.ndarray:
        """f at each x, classically."""
        gate = self.operation.gate
        if isinstance(gate, SubcircuitGate):
            return oracle_outputs(gate, len(self.inputs), len(self.outputs), np.asarray(x), 0)
        assert isinstance(gate, XorOracleGate | AddOracleGate)
        return gate.table[x]


def trial_values(*widths: int) -> list[np.ndarray]:
    """Values for registers of these widths: all combinations if they are few, else a sample."""
    if sum(widths) <= _CHECKED_BITS:
        return [values.ravel() for values in np.indices([2**width for width in widths])]
    rng = np.random.default_rng(0)
    return [rng.integers(2**width, size=2**_CHECKED_BITS) for width in widths]
