"""The chip that circuits are compiled for and scored on."""

import dataclasses
import datetime
import functools
import hashlib
import math
from collections.abc import Iterable, Mapping
from typing import Any

import cirq
import networkx as nx
from cirq_google import GoogleNoiseProperties, GridDevice

from prepcirq.errors import DeviceError
from prepcirq.hardware import device_file, noise_properties
from prepcirq.hardware.channels import Channels, Pair
from prepcirq.hardware.entanglers import entangler_named, name_of
from prepcirq.hardware.layout import ANY_ROTATION, Layout, qubit_label
from prepcirq.hardware.validation import validate_native

# Stand-ins that let an uncalibrated chip rank circuits. No fidelity is ever reported from them.
_NOMINAL_COUPLER_ERROR = 5e-3
_NOMINAL_GATE_ERROR = 5e-4
_NOMINAL_IDLE_ERROR_PER_NS = 1e-5
_NOMINAL_READOUT_ERROR = 1e-2


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Device:
    """A grid of qubits with one entangler and, if it is calibrated, its noise.

    Get one from `load_device`. Error rates are process infidelities under cirq-google's noise
    model, which can exceed the calibrated figures; without a calibration they are uniform.

    Attributes:
        name: What results and messages call it.
        layout: The working qubits and couplers, and the gates that the chip accepts.
        entangler: `cirq.CZ`, `cirq_google.SYC` or `cirq.SQRT_ISWAP`.
        noise: Covers every qubit and coupler of the layout; None without a calibration.
        notes: What the source lacked, and what was done about it.
        detuning: The standard deviation, in rad/ns, of each qubit's frequency error, which holds
            still during a shot. cirq-google's model has none, so only a device file gives it.
        calibrated_on: The calibration's date, if it has one.
        noise_scale: What `scaled` has multiplied the source's noise by.
    """

    name: str
    layout: Layout
    entangler: cirq.Gate
    noise: GoogleNoiseProperties | None = None
    notes: tuple[str, ...] = ()
    detuning: Mapping[cirq.Qid, float] = dataclasses.field(default_factory=dict)
    calibrated_on: datetime.date | None = None
    noise_scale: float = 1.0

    @property
    def qubits(self) -> tuple[cirq.GridQubit, ...]:
        """The working qubits, sorted."""
        return self.layout.qubits

    @property
    def couplers(self) -> tuple[Pair, ...]:
        """The working couplers, sorted, each with its lesser qubit first."""
        return self.layout.couplers

    @functools.cached_property
    def graph(self) -> nx.Graph:
        """The coupling graph, frozen."""
        graph = nx.Graph()
        graph.add_nodes_from(self.qubits)
        graph.add_edges_from(self.couplers)
        return nx.freeze(graph)

    @functools.cached_property
    def grid(self) -> GridDevice:
        """The same chip as cirq-google describes it."""
        return self.layout.to_grid()

    @property
    def entangler_name(self) -> str:
        """`cz`, `syc` or `sqrt_iswap`."""
        return str(name_of(self.entangler))

    @functools.cached_property
    def channels(self) -> Channels | None:
        """The noise as tables for simulation; None without a calibration."""
        return None if self.noise is None else Channels(self.noise, self.entangler)

    @functools.cached_property
    def one_qubit_ns(self) -> float:
        """How long a moment of PhasedXZ gates lasts."""
        if self.channels:
            return self.channels.one_qubit_ns
        return self.layout.duration_ns(ANY_ROTATION) or 25.0

    @functools.cached_property
    def two_qubit_ns(self) -> float:
        """How long a moment of entanglers lasts."""
        if self.channels:
            return self.channels.two_qubit_ns
        return self.layout.duration_ns(self.entangler) or 32.0

    def coupler_error(self, a: cirq.Qid, b: cirq.Qid) -> float:
        """The error of one entangler, relaxation during it included."""
        return self._coupler_errors[a, b]

    def gate_error(self, qubit: cirq.Qid) -> float:
        """The error of one PhasedXZ gate, relaxation during it included."""
        return self._gate_errors[qubit]

    def idle_error(self, qubit: cirq.Qid) -> float:
        """The error of waiting, per nanosecond."""
        if self.channels is None:
            return _NOMINAL_IDLE_ERROR_PER_NS
        noise = self.channels.qubits[qubit]
        return noise.relaxation_rate / 4 + noise.coherence_rate / 2

    def readout_error(self, qubit: cirq.Qid) -> float:
        """The chance of a wrong reading, averaged over 0 and 1."""
        if self.channels is None:
            return _NOMINAL_READOUT_ERROR
        return sum(self.channels.qubits[qubit].readout_errors) / 2

    def noise_on(self, qubits: Iterable[cirq.Qid]) -> GoogleNoiseProperties | None:
        """The noise of these qubits alone, from which Cirq builds the same model far sooner."""
        return None if self.noise is None else noise_properties.restricted(self.noise, qubits)

    def without(self, qubits: Iterable[cirq.GridQubit]) -> "Device":
        """This device less some qubits and their couplers."""
        excluded = list(qubits)
        if not excluded:
            return self
        for qubit in excluded:
            if not isinstance(qubit, cirq.GridQubit) or qubit not in self.graph:
                label = qubit_label(qubit) if isinstance(qubit, cirq.GridQubit) else repr(qubit)
                raise DeviceError(
                    f"Cannot exclude {label}: it is not a working qubit of {self.name}. "
                    "`prepcirq devices NAME` draws the chip."
                )
        layout = self.layout.without(qubits=excluded)
        if not layout.qubits:
            raise DeviceError(f"Every qubit of {self.name} is excluded. Exclude fewer.")
        detuning = {q: spread for q, spread in self.detuning.items() if q not in excluded}
        return dataclasses.replace(
            self, layout=layout, noise=self.noise_on(layout.qubits), detuning=detuning
        )

    def scaled(self, scale: float) -> "Device":
        """This device with all its noise `scale` times as strong; 0 removes it."""
        if noise_properties.checked_scale(scale) == 1:
            return self
        if self.noise is None:
            raise DeviceError(
                f"{self.name} has no calibration, so there is no noise to scale. "
                "Drop the noise scale, or use a calibrated device."
            )
        # Infidelity goes with the square of a detuning.
        detuning = {q: spread * math.sqrt(scale) for q, spread in self.detuning.items() if scale}
        noise = noise_properties.scaled(self.noise, float(scale))
        return dataclasses.replace(
            self, noise=noise, detuning=detuning, noise_scale=self.noise_scale * scale
        )

    def validate(self, circuit: cirq.AbstractCircuit) -> None:
        """Checks that the chip can run `circuit` and that the noise model charges for all of it.

        Raises:
            CircuitError: Naming the first operation or moment at fault.
        """
        validate_native(circuit, self)

    def to_toml(self) -> str:
        """The text of a device file, which `from_toml` and `load_device` read back."""
        return device_file.write(self._description())

    @classmethod
    def from_toml(cls, text: str, *, name: str = "device") -> "Device":
        """The device that a device file's text describes; `name` serves if it gives none."""
        return cls(**device_file.read(text, name)._asdict())

    def digest(self) -> str:
        """A hash of all that affects results: equal for a device and its exported file."""
        return self._digest

    def _description(self) -> device_file.Description:
        return device_file.Description(
            self.name, self.layout, self.entangler, self.noise, self.detuning
        )

    @functools.cached_property
    def _digest(self) -> str:
        # Studies resume by this hash, and no circuit of theirs has a reset.
        text = device_file.write(self._description()._replace(name=""), with_reset=False)
        return hashlib.sha256(text.encode()).hexdigest()

    @functools.cached_property
    def _coupler_errors(self) -> dict[tuple[cirq.Qid, cirq.Qid], float]:
        errors: dict[tuple[cirq.Qid, cirq.Qid], float] = {}
        for a, b in self.couplers:
            errors[a, b] = errors[b, a] = (
                self.channels.coupler_infidelity(a, b) if self.channels else _NOMINAL_COUPLER_ERROR
            )
        return errors

    @functools.cached_property
    def _gate_errors(self) -> dict[cirq.Qid, float]:
        if self.channels is None:
            return dict.fromkeys(self.qubits, _NOMINAL_GATE_ERROR)
        return {q: self.channels.qubits[q].gate_infidelity(self.one_qubit_ns) for q in self.qubits}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Device):
            return NotImplemented
        return self is other or (self.name, self._digest) == (other.name, other._digest)

    def __hash__(self) -> int:
        return hash((self.name, len(self.qubits)))

    def __reduce__(self) -> tuple[Any, ...]:
        # By name, so that the copy's entangler is Cirq's own object too.
        rest = self.noise, self.notes, self.detuning, self.calibrated_on, self.noise_scale
        return _unpickled, (self.name, self.layout, self.entangler_name, *rest)

    def __repr__(self) -> str:
        state = "uncalibrated" if self.noise is None else "calibrated"
        return f"<Device {self.name}: {len(self.qubits)} qubits, {self.entangler_name}, {state}>"


def _unpickled(name: str, layout: Layout, entangler: str, *rest: Any) -> Device:
    return Device(name, layout, entangler_named(entangler), *rest)
