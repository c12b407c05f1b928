"""Oracles for a function given as a table: |x>|y> to |x>|y ⊕ f(x)>, or to |x>|y + f(x)>."""

import abc
import math
from collections.abc import Iterator, Sequence
from typing import Any

import cirq
import numpy as np

from prepcirq.errors import CircuitError, OptionError
from prepcirq.gates.base import CustomGate, apply_to_axes, custom_gate
from prepcirq.gates.multiplexer import MultiplexedRotationGate
from prepcirq.papers.subcircuit import SubcircuitGate

# A product of inputs: which of them it reads, and the values that it wants them to have.
Product = tuple[int, int]


@custom_gate
class _TableOracleGate(CustomGate):
    table: np.ndarray
    num_outputs: int

    def __post_init__(self) -> None:
        self.freeze_array("table", np.int64)
        if self.table.ndim != 1 or len(self.table) < 2 or len(self.table).bit_count() != 1:
            raise CircuitError(
                f"An oracle's table has the shape {self.table.shape}. "
                "Give one value for each of the 2^n inputs."
            )
        if self.num_outputs < 1 or self.table.min() < 0 or self.table.max() >> self.num_outputs:
            raise CircuitError(
                f"An oracle's values run from {self.table.min()} to {self.table.max()}, which "
                f"{self.num_outputs} output qubits cannot hold. Give more, or smaller values."
            )

    @property
    def num_inputs(self) -> int:
        return len(self.table).bit_length() - 1

    def _num_qubits_(self) -> int:
        return self.num_inputs + self.num_outputs

    def _apply_unitary_(self, args: cirq.ApplyUnitaryArgs) -> np.ndarray:
        return apply_to_axes(self._applied_to, args)

    def _applied_to(self, state: np.ndarray) -> np.ndarray:
        rows = state.reshape(len(self.table), 2**self.num_outputs, -1)
        sources = self._undone(np.arange(rows.shape[1]), self.table[:, None])
        return np.take_along_axis(rows, sources[..., None], axis=1)

    @abc.abstractmethod
    def _undone(self, y: np.ndarray, f: np.ndarray) -> np.ndarray:
        """What the outputs held before they became y."""


@custom_gate
class XorOracleGate(_TableOracleGate):
    """On (*x, *y), replaces y by y ⊕ `table[x]`.

    Each output bit is written as a XOR of products, or by a multiplexer if that is cheaper.
    """

    def _undone(self, y: np.ndarray, f: np.ndarray) -> np.ndarray:
        return y ^ f

    def _plans(self) -> list[list[Product] | None]:
        columns = (self.table >> place & 1 for place in reversed(range(self.num_outputs)))
        plans = [_products(column, self.num_inputs) for column in columns]
        return [plan if _products_cost(plan) <= 2 * len(self.table) else None for plan in plans]

    def two_qubit_gates(self) -> int:
        """The cost before routing, if the compiler has spare qubits."""
        plans = self._plans()
        multiplexers = plans.count(None) + (None in plans)
        return multiplexers * len(self.table) + sum(_products_cost(plan) for plan in plans if plan)

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.OP_TREE]:
        inputs, outputs = qubits[: self.num_inputs], qubits[self.num_inputs :]
        places = range(self.num_inputs - 1, -1, -1)
        owed = np.zeros(len(self.table))
        for index, (output, plan) in enumerate(zip(outputs, self._plans(), strict=True)):
            if plan is None:
                angles = math.pi * (self.table >> len(outputs) - 1 - index & 1)
                rotation = MultiplexedRotationGate("z", angles).on(*inputs, output)
                yield cirq.H(output), rotation, cirq.H(output)
                owed += angles / 2
            for read, values in plan or []:
                wanted = {
                    qubit: values >> place & 1
                    for qubit, place in zip(inputs, places, strict=True)
                    if read >> place & 1
                }
                yield cirq.X(output).controlled_by(*wanted, control_values=list(wanted.values()))
        if owed.any():
            yield diagonal(owed, inputs)

    def inverse(self) -> cirq.Gate:
        return self

    def wire_symbols(self) -> Sequence[str]:
        return ["(x)"] * self.num_inputs + ["⊕f(x)"] * self.num_outputs


@custom_gate
class AddOracleGate(_TableOracleGate):
    """On (*x, *y), adds `table[x]` to y modulo 2^m, by phases between two Fourier transforms."""

    def _undone(self, y: np.ndarray, f: np.ndarray) -> np.ndarray:
        return (y - f) % 2**self.num_outputs

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.OP_TREE]:
        inputs, outputs = qubits[: self.num_inputs], qubits[self.num_inputs :]
        if len(outputs) == 1:
            yield XorOracleGate(self.table, 1).on(*qubits)
            return
        fourier = cirq.decompose_once(cirq.qft(*outputs, without_reverse=True))
        yield fourier
        owed = np.zeros(len(self.table))
        for index, output in enumerate(outputs):
            modulus = 2 ** (len(outputs) - index)
            angles = 2 * math.pi * (self.table % modulus) / modulus
            yield MultiplexedRotationGate("z", angles).on(*inputs, output)
            owed += angles / 2
        yield diagonal(owed, inputs)
        yield cirq.inverse(fourier)

    def inverse(self) -> cirq.Gate:
        return AddOracleGate(-self.table % 2**self.num_outputs, self.num_outputs)

    def wire_symbols(self) -> Sequence[str]:
        return ["(x)"] * self.num_inputs + ["+f(x)"] * self.num_outputs


def whole_numbers(values: Any, complaint: str) -> np.ndarray:
    """A user's table as an array, or else an OptionError with `complaint`."""
    try:
        table = np.asarray(values)
    except ValueError:  # Its rows differ in length.
        raise OptionError(complaint) from None
    if table.dtype.kind not in "iub":
        raise OptionError(complaint)
    return table


def diagonal(phases: np.ndarray, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
    """Multiplies |x> by exp(i `phases[x]`), in at most 2^n - 2 CNOTs."""
    for width in range(len(qubits), 1, -1):
        yield MultiplexedRotationGate("z", phases[1::2] - phases[::2]).on(*qubits[:width])
        phases = (phases[::2] + phases[1::2]) / 2
    yield cirq.MatrixGate(np.diag(np.exp(1j * phases))).on(qubits[0])


def oracle_outputs(
    oracle: SubcircuitGate, num_inputs: int, num_outputs: int, x: np.ndarray, y: np.ndarray | int
) -> np.ndarray:
    """What a classical circuit on (*x, *y, *work) leaves in y.

    Raises:
        CircuitError: If it changes x, leaves a work qubit dirty, or is not classical.
    """
    work = oracle.width - num_inputs - num_outputs
    images = oracle.images(
        (x.astype(np.int64 if oracle.width < 63 else object) << num_outputs | y) << work
    )
    for faulty, fault in [
        (images >> num_outputs + work != x, "changes its inputs"),
        (images % 2**work != 0, "leaves a work qubit at 1"),
    ]:
        if faulty.any():
            raise CircuitError(
                f"{oracle.label} {fault} for x = {x[faulty.argmax()]}. "
                "Undo everything except what it writes to the outputs."
            )
    return (images >> work) % 2**num_outputs


def _products(column: np.ndarray, num_inputs: int) -> list[Product]:
    """The cheaper of the minterms and a Reed-Muller form, its polarities chosen one by one."""
    costs = _product_cost(np.bitwise_count(np.arange(len(column))).astype(np.int64))
    present, values = column.copy(), len(column) - 1
    for place in range(num_inputs):
        halves = present.reshape(-1, 2, 2**place)
        halves[:, 1] ^= halves[:, 0]
    for place in range(num_inputs):
        negated = present.copy()
        halves = negated.reshape(-1, 2, 2**place)
        halves[:, 0] ^= halves[:, 1]
        if negated @ costs < present @ costs:
            present, values = negated, values ^ 1 << place
    if column.sum() * costs[-1] < present @ costs:
        return [(len(column) - 1, x) for x in np.flatnonzero(column).tolist()]
    return [(read, values) for read in np.flatnonzero(present).tolist()]


def _product_cost(controls: np.ndarray) -> np.ndarray:
    return np.maximum(controls, 6 * controls - 6)


def _products_cost(products: Sequence[Product]) -> int:
    return int(_product_cost(np.array([read.bit_count() for read, _ in products], int)).sum())
