"""What all custom gates share: value equality, repr, JSON, a diagram and an inverse."""

import dataclasses
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, ClassVar, Self, TypeVar, dataclass_transform

import cirq
import numpy as np
import numpy.typing as npt

JSON_NAMESPACE = "prepcirq"

Gate = TypeVar("Gate", bound="CustomGate")


@dataclass_transform(frozen_default=True, eq_default=False)
def custom_gate(cls: type[Gate]) -> type[Gate]:
    """Makes a `CustomGate` subclass a frozen dataclass, whose fields are the gate's value."""
    return dataclasses.dataclass(frozen=True, eq=False, repr=False)(cls)


class CustomGate(cirq.Gate):
    """A unitary gate that its fields describe fully. Decorate subclasses with `custom_gate`.

    A subclass writes `_num_qubits_` and `_decompose_`, and `_unitary_` or `_apply_unitary_` where
    the matrix has a definition of its own. Fields hold numbers, strings, gates, NumPy arrays (see
    `freeze_array`) and tuples of these. A gate that knows a plainer inverse than its reversed
    decomposition overrides `inverse`.
    """

    __dataclass_fields__: ClassVar[dict[str, Any]]

    def inverse(self) -> cirq.Gate:
        return InverseGate(self)

    def wire_symbols(self) -> Sequence[str]:
        """One diagram label per qubit."""
        name = type(self).__name__.removesuffix("Gate")
        return [name, *(f"#{wire + 1}" for wire in range(1, cirq.num_qubits(self)))]

    def freeze_array(self, field: str, dtype: npt.DTypeLike) -> None:
        """For `__post_init__`: replaces a field by a read-only array of its own."""
        array = np.array(getattr(self, field), dtype=dtype, order="C")
        array.flags.writeable = False
        object.__setattr__(self, field, array)

    def _fields(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    def _value(self) -> Hashable:
        return _hashable(tuple(self._fields().values()))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, CustomGate) or type(other) is not type(self):
            return NotImplemented
        return self is other or self._value() == other._value()

    def __hash__(self) -> int:
        return hash((type(self).__name__, self._value()))

    def __repr__(self) -> str:
        fields = ", ".join(
            f"{name}={value.tolist() if isinstance(value, np.ndarray) else value!r}"
            for name, value in self._fields().items()
        )
        return f"{type(self).__module__}.{type(self).__name__}({fields})"

    def __str__(self) -> str:
        return type(self).__name__

    def __pow__(self, exponent: Any) -> cirq.Gate:
        if exponent == 1:
            return self
        return self.inverse() if exponent == -1 else NotImplemented

    def _has_unitary_(self) -> bool:
        return True

    def _apply_unitary_(self, args: cirq.ApplyUnitaryArgs) -> np.ndarray | None:
        # Cirq's simulators would build the gate's whole matrix before they try its decomposition.
        if hasattr(self, "_unitary_"):
            return NotImplemented
        qubits = cirq.LineQid.for_gate(self)
        return cirq.apply_unitaries(cirq.decompose_once_with_qubits(self, qubits), qubits, args)

    def _is_parameterized_(self) -> bool:
        return False

    def _is_measurement_(self) -> bool:
        # Without these answers Cirq decomposes the gate to find out.
        return False

    def _measurement_key_objs_(self) -> frozenset[cirq.MeasurementKey]:
        return frozenset()

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> cirq.CircuitDiagramInfo:
        return cirq.CircuitDiagramInfo(wire_symbols=tuple(self.wire_symbols()))

    @classmethod
    def _json_namespace_(cls) -> str:
        return JSON_NAMESPACE

    def _json_dict_(self) -> dict[str, Any]:
        return self._fields()

    @classmethod
    def _from_json_dict_(cls, **fields: Any) -> Self:
        fields.pop("cirq_type", None)
        return cls(**{name: _tupled(value) for name, value in fields.items()})


@custom_gate
class InverseGate(CustomGate):
    """Undoes a custom gate. Unlike Cirq's own stand-in for an inverse, it can be stored."""

    original: CustomGate

    def _num_qubits_(self) -> int:
        return cirq.num_qubits(self.original)

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        for operation in reversed(cirq.decompose_once_with_qubits(self.original, qubits)):
            yield cirq.inverse(operation)

    def inverse(self) -> cirq.Gate:
        return self.original

    def wire_symbols(self) -> Sequence[str]:
        symbols = self.original.wire_symbols()
        return [symbol if symbol[0] in "#@(" else f"{symbol}†" for symbol in symbols]


def apply_to_axes(
    action: Callable[[np.ndarray], np.ndarray], args: cirq.ApplyUnitaryArgs
) -> np.ndarray:
    """For `_apply_unitary_`: lets `action` map the state, shown with the gate's qubits first."""
    leading = range(len(args.axes))
    state = np.moveaxis(args.target_tensor, args.axes, leading)
    np.moveaxis(args.available_buffer, args.axes, leading)[...] = action(state).reshape(state.shape)
    return args.available_buffer


def _hashable(value: Any) -> Hashable:
    if isinstance(value, np.ndarray):
        return value.shape, (value + 0).tobytes()  # Adding zero turns -0.0 into 0.0.
    if isinstance(value, tuple | list):
        return tuple(_hashable(item) for item in value)
    return value


def _tupled(value: Any) -> Any:
    return tuple(_tupled(item) for item in value) if isinstance(value, list) else value
