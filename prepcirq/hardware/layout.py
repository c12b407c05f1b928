"""Which qubits and couplers a chip has, and which gates it accepts."""

import dataclasses
import re
from collections.abc import Iterable, Set

import cirq
from cirq_google import GridDevice
from cirq_google.api import v2

from prepcirq.hardware.channels import Pair
from prepcirq.hardware.entanglers import name_of

ANY_ROTATION = cirq.PhasedXZGate(x_exponent=0.3, z_exponent=0.2, axis_phase_exponent=0.1)
_LABEL = re.compile(
    r"(?:cirq\.)?(?:GridQubit|q)?(?:[(\[]\s*)?(-?\d{1,6})\s*[,_]\s*(-?\d{1,6})(?!\d)(?:\s*[)\]])?"
)


def parse_qubits(text: str) -> tuple[cirq.GridQubit, ...] | None:
    """The qubits in a text, each as 4,5 or 4_5 or [4, 5] or q(4, 5). None if it holds more."""
    if _LABEL.sub("", text).strip(" \t\n,;[]"):
        return None
    return tuple(cirq.GridQubit(int(row), int(column)) for row, column in _LABEL.findall(text))


def parse_qubit(label: object) -> cirq.GridQubit | None:
    """The one qubit that a label, a pair of numbers or a `GridQubit` names, else None."""
    found = parse_qubits(str(label))
    return found[0] if found and len(found) == 1 else None


def qubit_label(qubit: cirq.GridQubit) -> str:
    return f"{qubit.row},{qubit.col}"


def coupler_label(pair: Pair) -> str:
    return "-".join(map(qubit_label, pair))


def ordered(pair: Iterable[cirq.GridQubit]) -> Pair:
    first, second = sorted(pair)
    return first, second


def neighbour_pairs(qubits: Set[cirq.GridQubit]) -> set[Pair]:
    pairs = ((qubit, qubit + step) for qubit in qubits for step in ((0, 1), (1, 0)))
    return {pair for pair in pairs if pair[1] in qubits}


@dataclasses.dataclass(frozen=True)
class Layout:
    """Sorted qubits and couplers, with a `GridDevice` that stands for the gates and durations."""

    qubits: tuple[cirq.GridQubit, ...]
    couplers: tuple[Pair, ...]
    gates: GridDevice

    @classmethod
    def from_grid(cls, grid: GridDevice) -> "Layout":
        couplers = sorted(ordered(pair) for pair in grid.metadata.qubit_pairs)
        return cls(tuple(sorted(grid.metadata.qubit_set)), tuple(couplers), grid)

    @classmethod
    def build(
        cls,
        qubits: Iterable[cirq.GridQubit],
        couplers: Iterable[Pair],
        durations_ns: dict[cirq.Gate, float],
        *,
        one_qubit_ns: float,
        measurement_ns: float,
        reset_ns: float | None = None,
    ) -> "Layout":
        """A chip with PhasedXZ, Z, waits, measurement and the entanglers in `durations_ns`."""
        times = {"phased_xz": one_qubit_ns, "virtual_zpow": 0.0, "meas": measurement_ns}
        times |= {"wait": 0.0, "physical_zpow": one_qubit_ns}
        if reset_ns is not None:
            times["reset"] = reset_ns
        times |= {str(name_of(gate)): time for gate, time in durations_ns.items()}
        if "sqrt_iswap" in times:
            times["sqrt_iswap_inv"] = times["sqrt_iswap"]
        specification = v2.device_pb2.DeviceSpecification(valid_qubits=["0_0"])
        for gate, time in times.items():
            entry = specification.valid_gates.add(gate_duration_picos=round(1000 * time))
            getattr(entry, gate).SetInParent()
        pairs = tuple(sorted({ordered(pair) for pair in couplers}))
        return cls(tuple(sorted(set(qubits))), pairs, GridDevice.from_proto(specification))

    def without(
        self, *, qubits: Iterable[cirq.GridQubit] = (), couplers: Iterable[Pair] = ()
    ) -> "Layout":
        dead, cut = set(qubits), {ordered(pair) for pair in couplers}
        return Layout(
            tuple(qubit for qubit in self.qubits if qubit not in dead),
            tuple(pair for pair in self.couplers if pair not in cut and dead.isdisjoint(pair)),
            self.gates,
        )

    def accepts(self, gate: cirq.Gate) -> bool:
        return gate in self.gates.metadata.gateset

    def duration_ns(self, gate: cirq.Gate) -> float:
        """The specified duration, or 0 if there is none."""
        durations = self.gates.metadata.gate_durations or {}
        matches = (time.total_nanos() for family, time in durations.items() if gate in family)
        return float(max(matches, default=0.0))

    def to_grid(self) -> GridDevice:
        source = self.gates.metadata
        return GridDevice(
            cirq.GridDeviceMetadata(
                self.couplers,
                source.gateset,
                source.gate_durations,
                self.qubits,
                source.compilation_target_gatesets,
            )
        )
