"""What `prepare` and `compare` return."""

import copy
import dataclasses
import functools
import html
import types
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, overload

import cirq
import numpy as np

from prepcirq import simulation
from prepcirq.compiler import DeviceCircuit
from prepcirq.hardware import Device
from prepcirq.runtime import progress
from prepcirq.runtime.effort import Effort
from prepcirq.targets import Target


@dataclasses.dataclass(frozen=True)
class CurvePoint:
    """One circuit on the trade between gates and accuracy. `kind` is that of `noisy_fidelity`."""

    method: str
    two_qubit_gates: int
    ideal_fidelity: float
    noisy_fidelity: float | None
    kind: str | None


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """A circuit on a device, checked against its target.

    Attributes:
        target: The state that was asked for.
        device: The device that the circuit is placed on and scored under.
        method: What built the circuit.
        compiled: The circuit with its layout, depth and duration.
        ideal_fidelity: Without noise, by simulation. None if that would be too large to run.
        verified_by: The kind of simulation that found it.
        truncation_error: The weight that it dropped, which `ideal_fidelity` counts as lost.
        success_probability: How often the herald reads 0 without noise; 1 if there is no herald.
        curve: The trade between gates and accuracy, by rising size. Empty for an exact search.
        effort: The effort that it was built with, which also bounds the noisy simulation.
        seed: The seed that it was built with.
        options: The arguments of `prepare` that differ from their defaults, the device aside.
            None if no such call makes this result again.
    """

    target: Target
    device: Device
    method: str
    compiled: DeviceCircuit
    ideal_fidelity: float | None = None
    verified_by: str | None = None
    truncation_error: float | None = None
    success_probability: float | None = None
    curve: tuple[CurvePoint, ...] = ()
    effort: Effort = "normal"
    seed: int = 0
    options: Mapping[str, Any] | None = None

    @property
    def circuit(self) -> cirq.Circuit:
        """Native gates, without measurements. A copy, so that editing it cannot void the result."""
        return self.compiled.circuit

    @property
    def qubits(self) -> tuple[cirq.GridQubit, ...]:
        """Where the state ends, leftmost bit first."""
        return self.compiled.qubits

    @property
    def herald(self) -> tuple[cirq.GridQubit, ...]:
        """The qubits that must be measured as 0, if any."""
        return self.compiled.herald

    @property
    def two_qubit_gates(self) -> int:
        """The number of entanglers."""
        return self.compiled.two_qubit_gates

    @functools.cached_property
    def _survival(self) -> float:
        """The share of the fidelity that noise leaves, from error rates alone."""
        kept = (*self.qubits, *self.herald)
        return simulation.estimate_fidelity(self.compiled.frozen_circuit, self.device, qubits=kept)

    @functools.cached_property
    def noise(self) -> simulation.Fidelity | None:
        """The noisy fidelity and how it was obtained; None on a device without a calibration."""
        progress.status(f"{self.method}: simulating {self.two_qubit_gates:,} gates under noise")
        return simulation.noisy_fidelity(
            self.compiled.frozen_circuit,
            self.qubits,
            self.target,
            self.device,
            herald=self.herald,
            seed=self.seed,
            effort=self.effort,
            ideal_fidelity=1.0 if self.ideal_fidelity is None else self.ideal_fidelity,
        )

    @property
    def noisy_fidelity(self) -> float | None:
        """The value of `noise`, computed on first use; None without a calibration."""
        return None if self.noise is None else self.noise.value

    def state_vector(self) -> np.ndarray:
        """The state that the circuit makes without noise, in the target's order and phase.

        It is what remains once the herald has passed and the ancillas are back at 0. Unlike
        `circuit.final_state_vector()` it is not in grid order, and includes qubits with no gates.

        Raises:
            TooLargeError: If the target is too wide for a vector.
        """
        wanted = self.target.vector()
        made = simulation.prepared_amplitudes(
            self.compiled.frozen_circuit, self.qubits, range(len(wanted)), herald=self.herald
        )
        return made * np.exp(1j * np.angle(np.vdot(made, wanted)))

    def expectation(self, observable: Any) -> simulation.Expectation:
        """An observable's `ideal` value, its `value` under noise, and that one's `standard_error`.

        Args:
            observable: Text such as "Z0 Z1 + 0.5 X2", a file of it, a `cirq.PauliSum` on
                `LineQubit`s, an OpenFermion `QubitOperator` or a Qiskit `SparsePauliOp`. Qubit 0
                is the target's leftmost bit.

        Raises:
            OptionError: If that is not an observable of the target's qubits.
            TooLargeError: If no simulator can follow the circuit.
        """
        return simulation.expectation(
            self.compiled.frozen_circuit,
            self.qubits,
            simulation.as_observable(observable, len(self.qubits)),
            self.device,
            herald=self.herald,
            seed=self.seed,
            effort=self.effort,
        )

    def measured(self) -> cirq.Circuit:
        """The circuit, then one moment of measurements with the keys `state` and `herald`."""
        return self.compiled.measured()

    def on(self, device: Device) -> "Result":
        """The same circuit, scored under another calibration or noise scale of its chip."""
        device.validate(self.compiled.frozen_circuit)
        return dataclasses.replace(self, device=device, curve=(), options=None)

    def summary(self) -> dict[str, Any]:
        """The figures as plain data: what `--json` prints.

        - `method`, `device`: what built the circuit, and where.
        - `qubits`, `herald`: `[row, column]` of each bit. `qubits_used` counts those and the
          ancillas.
        - `two_qubit_gates`, `one_qubit_gates`: native gates.
        - `depth`, `two_qubit_depth`, `duration_ns`: all moments, those with entanglers, and the
          time before measurement.
        - `ideal_fidelity`, `verified_by`, `truncation_error`, `success_probability`, `curve`: as
          the attributes of those names.
        - `noisy_fidelity`, and the same key followed by `_kind`, `_standard_error`, `_simulator`
          and `_truncation_error`: the fields of `noise`.
        """
        noise = self.noise
        return {
            "method": self.method,
            "device": self.device.name,
            "qubits": [[qubit.row, qubit.col] for qubit in self.qubits],
            "herald": [[qubit.row, qubit.col] for qubit in self.herald],
            "qubits_used": len(
                {*self.compiled.frozen_circuit.all_qubits(), *self.qubits, *self.herald}
            ),
            "two_qubit_gates": self.two_qubit_gates,
            "one_qubit_gates": self.compiled.one_qubit_gates,
            "depth": self.compiled.depth,
            "two_qubit_depth": self.compiled.two_qubit_depth,
            "duration_ns": self.compiled.duration_ns,
            "ideal_fidelity": self.ideal_fidelity,
            "verified_by": self.verified_by,
            "truncation_error": self.truncation_error,
            "success_probability": self.success_probability,
            "noisy_fidelity": self.noisy_fidelity,
            "noisy_fidelity_kind": None if noise is None else noise.kind,
            "noisy_fidelity_standard_error": None if noise is None else noise.standard_error,
            "noisy_fidelity_simulator": None if noise is None else noise.simulator,
            "noisy_fidelity_truncation_error": None if noise is None else noise.truncation_error,
            "curve": [dataclasses.asdict(point) for point in self.curve],
        }

    def _with(self, **fields: Any) -> "Result":
        """Other facts about the same circuit and device, keeping what is simulated already."""
        changed = copy.copy(self)
        vars(changed).update(fields)
        return changed

    def __repr__(self) -> str:
        return (
            f"<Result {self.method} on {self.device.name}: {self.two_qubit_gates} two-qubit gates, "
            f"ideal fidelity {_ideal_text(self)}>"
        )

    def _repr_html_(self) -> str:
        return _html_table(self.target, self.device, [self], {})


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Comparison(Sequence[Result]):
    """One result for each method that applies, best first.

    Attributes:
        skipped: The reason of each method that does not apply.
        options: The arguments of `compare` that differ from their defaults, the device aside.
    """

    target: Target
    device: Device
    results: tuple[Result, ...]
    skipped: Mapping[str, str]
    options: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "skipped", types.MappingProxyType(dict(self.skipped)))

    def __reduce__(self) -> tuple[Any, ...]:
        fields: dict[str, Any] = vars(self) | {"skipped": dict(self.skipped)}
        return functools.partial(Comparison, **fields), ()

    @overload
    def __getitem__(self, index: int) -> Result: ...

    @overload
    def __getitem__(self, index: slice) -> Sequence[Result]: ...

    def __getitem__(self, index: int | slice) -> Result | Sequence[Result]:
        return self.results[index]

    def __iter__(self) -> Iterator[Result]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    def summary(self) -> list[dict[str, Any]]:
        """The figures as plain data: what `--json` prints.

        Each result's summary comes first, best first. Then `{"method": name, "skipped": reason}`
        follows for each method that does not apply.
        """
        skipped = [{"method": name, "skipped": reason} for name, reason in self.skipped.items()]
        return [result.summary() for result in self] + skipped

    def _repr_html_(self) -> str:
        return _html_table(self.target, self.device, self.results, self.skipped)


def _ideal_text(result: Result) -> str:
    return "not verified" if result.ideal_fidelity is None else f"{result.ideal_fidelity:.6f}"


def _noisy_text(result: Result) -> str:
    noise = result.noise
    if noise is None:
        return "no calibration"
    spread = f" ± {noise.standard_error:.4f}" if noise.standard_error else ""
    return f"{noise.value:.4f}{spread} ({noise.label})"


def _html_table(
    target: Target, device: Device, results: Sequence[Result], skipped: Mapping[str, str]
) -> str:
    def row(tag: str, *cells: object) -> str:
        return "".join(f"<{tag}>{html.escape(str(cell))}</{tag}>" for cell in cells)

    rows = [row("th", "method", "two-qubit gates", "depth", "ideal fidelity", "noisy fidelity")]
    rows += [
        row("td", r.method, r.two_qubit_gates, r.compiled.depth, _ideal_text(r), _noisy_text(r))
        for r in results
    ]
    rows += [
        f'{row("td", name)}<td colspan="4">{html.escape(reason)}</td>'
        for name, reason in skipped.items()
    ]
    caption = html.escape(f"{target.name} on {device.name}")
    return f"<table><caption>{caption}</caption>{''.join(f'<tr>{r}</tr>' for r in rows)}</table>"
