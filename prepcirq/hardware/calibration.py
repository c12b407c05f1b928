"""Joins a chip to its calibration, so that no gap in the calibration becomes a free gate."""

import dataclasses
import datetime
import math
import statistics
from collections.abc import Sequence
from typing import cast

import cirq
import cirq_google
from cirq_google import Calibration, GoogleNoiseProperties, GridDevice
from cirq_google.engine import calibration_to_noise_properties as conversion
from cirq_google.engine.virtual_engine_factory import extract_gate_times_ns_from_device

from prepcirq.errors import DeviceError
from prepcirq.hardware import metrics, noise_properties
from prepcirq.hardware.device import Device
from prepcirq.hardware.entanglers import ENTANGLERS, name_of
from prepcirq.hardware.layout import Layout, coupler_label, neighbour_pairs, qubit_label

_WILLOW_GATE_NS: dict[type[cirq.Gate], float] = {
    cirq.CZPowGate: 42.0,
    cirq.MeasurementGate: 600.0,
    cirq.PhasedXZGate: 25.0,
    cirq.ZPowGate: 0.0,
    cirq.ResetChannel: 160.0,
}


def device_from_calibration(
    grid: GridDevice | None,
    calibration: Calibration,
    *,
    name: str = "device",
    entangler: cirq.Gate | None = None,
) -> Device:
    """The device that a configuration's `effective_device` and `calibration` describe.

    Qubits and couplers that the calibration lacks are left out, and a metric that it lacks for
    most qubits is assumed. `Device.notes` says which. Without a `grid`, the chip is taken to be
    the one that the calibration covers.

    It reads the metrics that Google documents today (`zero_error`, `one_error`, `sq_rb_pauli_error`
    and `cz_inferred_gate_error_pauli`) and the older ones. A NaN counts as lacking, and so does a
    gate error of 0 or one that is worse than fully mixing. These are the assumptions:

    - Without T1 or the incoherent error, relaxation causes 45% of a one-qubit gate's error and
      dephasing 39%, as on willow_pink. For a qubit worse than the median, these are shares of the
      median.
    - Without one-qubit gate errors or readout errors, willow_pink's medians are used.
    - Without the entangler's angle errors, all its error is incoherent.
    - Without usable gate durations, Willow's are used for CZ and Sycamore's otherwise.

    Raises:
        DeviceError: If the calibration has no error rate for any two-qubit gate.
    """
    known = metrics.read(calibration)
    calibrated = [type(gate) for gate, metric in metrics.COUPLER_ERRORS.items() if metric in known]
    if not calibrated:
        raise DeviceError(
            f"The calibration of {name} has no two-qubit error rate, so its noise cannot be "
            "modelled. It needs cz_inferred_gate_error_pauli or "
            "two_qubit_parallel_<gate>_gate_xeb_pauli_error_per_cycle; a device file serves too."
        )
    times, assumed = _gate_times(grid, calibrated)
    whole, assumptions = metrics.completed(known, times[cirq.PhasedXZGate])
    noise = cirq_google.noise_properties_from_calibration(
        Calibration(metrics=whole), gate_times_ns=times
    )
    device = device_from_noise(grid, noise, name=name, entangler=entangler)
    notes = [*device.notes, *(f"The calibration of {name} has no {gap}." for gap in assumptions)]
    if assumed:
        notes.append(f"{name} gives no usable gate durations; assuming those of {assumed}.")
    if not any(key.gate_type is type(device.entangler) for key in noise.fsim_errors):
        notes.append(f"The calibration of {name} has no angle errors; all error is incoherent.")
    return dataclasses.replace(
        device, notes=tuple(notes), calibrated_on=date_of(calibration.timestamp)
    )


def device_from_noise(
    grid: GridDevice | None,
    noise: GoogleNoiseProperties | None,
    *,
    name: str,
    entangler: cirq.Gate | None = None,
) -> Device:
    """The calibrated part of `grid`, by default with the entangler of least median error."""
    if grid is not None:
        layout = Layout.from_grid(grid)
    else:
        layout = _implied_layout(cast(GoogleNoiseProperties, noise))
    wanted = ENTANGLERS.values() if entangler is None else [entangler]
    gates = [gate for gate in wanted if layout.accepts(gate)]
    if not gates:
        names = " or ".join(str(name_of(gate)) for gate in wanted)
        raise DeviceError(f"{name} has no {names} gate. Choose another entangler or device.")
    if noise is None:
        # Two or three √iSWAPs make any two-qubit gate, where SYC nearly always needs three.
        preferred = (cirq.CZ, cirq.SQRT_ISWAP, cirq_google.SYC)
        return Device(name, layout, min(gates, key=preferred.index))
    layout, notes = _calibrated_qubits(layout, noise, name)
    readout, guessed = _readout_errors(layout, noise, name)
    notes += guessed
    noise = dataclasses.replace(noise, readout_errors=readout, validate=False)
    noise = noise_properties.restricted(noise, layout.qubits)
    choices = []
    for gate in gates:
        rated = _rated(noise, type(gate))
        gaps = [pair for pair in layout.couplers if not rated >= {pair, pair[::-1]}]
        if len(gaps) < len(layout.couplers) and noise.gate_times_ns.get(type(gate)):
            report = _gap_note(name, "coupler", [coupler_label(pair) for pair in gaps])
            choices.append(Device(name, layout.without(couplers=gaps), gate, noise, notes + report))
    if not choices:
        names = " or ".join(str(name_of(gate)) for gate in gates)
        raise DeviceError(
            f"The calibration of {name} has no error rates and duration for {names} on its "
            "couplers, so that gate would be noiseless. Use another entangler or calibration."
        )
    if len(choices) == 1:
        return choices[0]

    def median_error(device: Device) -> float:
        lost = [1.0] * (len(layout.couplers) - len(device.couplers))
        return statistics.median([device.coupler_error(*pair) for pair in device.couplers] + lost)

    return min(choices, key=median_error)


def date_of(timestamp_ms: int) -> datetime.date | None:
    """None for a calibration without a time, or with one that is no date."""
    if not 0 < timestamp_ms < 1e14:
        return None
    return datetime.datetime.fromtimestamp(timestamp_ms / 1000, datetime.UTC).date()


def _gate_times(
    grid: GridDevice | None, calibrated: Sequence[type]
) -> tuple[dict[type[cirq.Gate], float], str | None]:
    """Durations for the noise model, and the chip they come from if not from this one."""
    times = {} if grid is None else extract_gate_times_ns_from_device(grid)
    # The Sycamore specifications give 4 ms for a measurement, and are not what Cirq's model uses.
    plausible = 0 < times.get(cirq.MeasurementGate, 0) < 1e5
    if plausible and times.get(cirq.PhasedXZGate) and any(map(times.get, calibrated)):
        defaults = conversion.DEFAULT_GATE_NS.items()
        return times | {kind: time for kind, time in defaults if kind not in times}, None
    if calibrated == [cirq.CZPowGate]:
        return dict(_WILLOW_GATE_NS), "Willow"
    return dict(conversion.DEFAULT_GATE_NS), "Sycamore"


def _implied_layout(noise: GoogleNoiseProperties) -> Layout:
    """Every qubit that the noise mentions, with a coupler between all neighbours."""
    keys = noise.gate_pauli_errors
    mentioned = [*noise.t1_ns, *(qubit for key in keys for qubit in key.qubits)]
    qubits = {qubit for qubit in mentioned if isinstance(qubit, cirq.GridQubit)}
    return Layout.build(
        qubits,
        neighbour_pairs(qubits),
        {gate: noise.gate_times_ns.get(type(gate), 0.0) for gate in ENTANGLERS.values()},
        one_qubit_ns=noise.gate_times_ns.get(cirq.PhasedXZGate, 0.0),
        measurement_ns=noise.gate_times_ns.get(cirq.MeasurementGate, 0.0),
    )


def _calibrated_qubits(
    layout: Layout, noise: GoogleNoiseProperties, name: str
) -> tuple[Layout, tuple[str, ...]]:
    rated = _rated(noise, cirq.PhasedXZGate)
    needs = {
        "T1": {qubit for qubit, time in noise.t1_ns.items() if time > 0},
        "Tphi": {qubit for qubit, time in noise.tphi_ns.items() if time > 0},
        "PhasedXZ error rates": {qubits[0] for qubits in rated if len(qubits) == 1},
    }
    lacking = [metric for metric, known in needs.items() if known.isdisjoint(layout.qubits)]
    if not noise.gate_times_ns.get(cirq.PhasedXZGate):
        lacking.append("a PhasedXZ duration")
    gaps = [q for q in layout.qubits if any(q not in known for known in needs.values())]
    if lacking or len(gaps) == len(layout.qubits):
        raise DeviceError(
            f"The calibration of {name} lacks {', '.join(lacking) or 'some metric'} for every "
            "qubit of the chip, so its noise cannot be modelled. Use this chip's own calibration."
        )
    return layout.without(qubits=gaps), _gap_note(name, "qubit", [*map(qubit_label, gaps)])


def _readout_errors(
    layout: Layout, noise: GoogleNoiseProperties, name: str
) -> tuple[dict[cirq.Qid, list[float]], tuple[str, ...]]:
    """A qubit without any gets the median, or it would be the first that a job is placed on."""
    known = {q: pair for q, pair in noise.readout_errors.items() if all(map(math.isfinite, pair))}
    if not (unread := [qubit for qubit in layout.qubits if qubit not in known]):
        return known, ()
    gap = f"has no readout error for {_some('qubit', [*map(qubit_label, unread)])}"
    remedy = "simulated samples from there are read perfectly"
    if known:
        median = [statistics.median(errors) for errors in zip(*known.values(), strict=True)]
        known, remedy = known | dict.fromkeys(unread, median), "assuming the median of the others"
    return known, (f"The calibration of {name} {gap}; {remedy}.",)


def _rated(noise: GoogleNoiseProperties, kind: type) -> set[tuple[cirq.Qid, ...]]:
    """Where this kind of gate has an error rate, and no angle error that is NaN."""
    angles = noise_properties.ANGLES
    unknown = {
        key
        for key, gate in noise.fsim_errors.items()
        if key.gate_type is kind and not math.isfinite(sum(getattr(gate, a) for a in angles))
    }
    return {
        key.qubits
        for key, error in noise.gate_pauli_errors.items()
        if key.gate_type is kind
        and 0 <= error <= noise_properties.FULLY_MIXED.get(len(key.qubits), 1)
        and key not in unknown
    }


def _gap_note(name: str, kind: str, labels: Sequence[str]) -> tuple[str, ...]:
    if not labels:
        return ()
    return (f"The calibration of {name} is incomplete: {_some(kind, labels)} will not be used.",)


def _some(kind: str, labels: Sequence[str]) -> str:
    more = f" and {len(labels) - 8} more" if len(labels) > 8 else ""
    return f"{kind}{'s' * (len(labels) > 1)} {' '.join(labels[:8])}{more}"
