"""Turns whatever names a device into a `Device`."""

import collections
import dataclasses
import functools
import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import cirq
import cirq_google
from cirq_google import Calibration, GoogleNoiseProperties, GridDevice
from cirq_google.engine import virtual_engine_factory as factory

from prepcirq.errors import DeviceError, quoted, unknown_name
from prepcirq.hardware.calibration import date_of, device_from_calibration, device_from_noise
from prepcirq.hardware.device import Device
from prepcirq.hardware.entanglers import entangler_named
from prepcirq.runtime import progress, tables

DeviceSource = str | os.PathLike[str] | Device | GridDevice | Calibration | GoogleNoiseProperties
Noise = GoogleNoiseProperties | Calibration

_CALIBRATED = ("willow_pink", "weber", "rainbow")
DEVICE_NAMES = (*_CALIBRATED, "Sycamore", "Sycamore23")
"""The chips that `load_device` knows by name."""


def load_device(
    source: DeviceSource = "willow_pink",
    *,
    noise: Noise | None = None,
    noise_scale: float = 1.0,
    exclude: Iterable[cirq.GridQubit] = (),
    entangler: str | None = None,
) -> Device:
    """The device that `source` names or describes.

    Args:
        source: One of `DEVICE_NAMES`; the path of a TOML device file, or of a calibration or
            noise properties saved with `cirq.to_json`; such an object; or a `GridDevice`.
        noise: The noise of a `GridDevice`, or noise to replace another source's own.
        noise_scale: Multiplies all noise; 0 removes it.
        exclude: Qubits to leave out.
        entangler: `cz`, `syc` or `sqrt_iswap`; by default the one that the calibration favours.

    Raises:
        DeviceError: If the source is unknown or broken, or its calibration rates no coupler.
    """
    gate = None if entangler is None else entangler_named(entangler)
    if not isinstance(noise, Noise | None):
        raise DeviceError(
            f"noise is a {type(noise).__name__}. Pass GoogleNoiseProperties or a Calibration."
        )
    if isinstance(source, GridDevice):
        device = _joined(source, noise, _name_of_grid(source), gate)
    elif isinstance(source, Noise):
        device = _joined(None, source, "calibration", gate)
    elif isinstance(source, Device):
        device = source
    elif isinstance(source, str | os.PathLike):
        device = _from_name_or_path(source, gate)
    else:
        raise DeviceError(
            f"A {type(source).__name__} is not a device. Pass a name, a path or a GridDevice."
        )
    if noise is not None and not isinstance(source, GridDevice):
        device = _joined(device.grid, noise, device.name, gate)
    elif gate is not None and gate is not device.entangler:
        changed = _joined(device.grid, device.noise, device.name, gate)
        device = dataclasses.replace(
            device, **{f: getattr(changed, f) for f in ("layout", "entangler", "noise", "notes")}
        )
    if device is not source:
        for note in device.notes:
            progress.note(note)
    return device.without(exclude).scaled(noise_scale)


def _joined(
    grid: GridDevice | None, noise: Noise | None, name: str, entangler: cirq.Gate | None
) -> Device:
    if isinstance(noise, Calibration):
        return device_from_calibration(grid, noise, name=name, entangler=entangler)
    return device_from_noise(grid, noise, name=name, entangler=entangler)


def _name_of_grid(grid: GridDevice) -> str:
    known = (name for name in DEVICE_NAMES if grid is getattr(cirq_google, name, None))
    return next(known, "grid")


@functools.cache
def _built_in(name: str, entangler: cirq.Gate | None) -> Device:
    if name not in _CALIBRATED:
        return _joined(getattr(cirq_google, name), None, name, entangler)
    grid = factory.create_device_from_processor_id(name)
    load = _read_calibration if name == "willow_pink" else factory.load_device_noise_properties
    date = date_of(factory.MEDIAN_CALIBRATION_TIMESTAMPS[name])
    return dataclasses.replace(_joined(grid, load(name), name, entangler), calibrated_on=date)


def _read_calibration(name: str) -> Calibration:
    """Every command loads the default chip, and Cirq's own loader takes over twice as long."""
    folder = Path(cirq_google.__file__).parent / "devices" / "calibrations"
    saved = json.loads((folder / factory.MEDIAN_CALIBRATIONS[name]).read_bytes())
    qubit = functools.cache(cirq_google.api.v2.grid_qubit_from_proto_id)
    metrics: dict[str, Any] = collections.defaultdict(dict)
    for entry in saved["metrics"]["metrics"]:
        values = [number for value in entry["values"] for number in value.values()]
        metrics[entry["name"]][tuple(map(qubit, entry["targets"]))] = values
    return Calibration(metrics=dict(metrics))


def _from_name_or_path(source: str | os.PathLike[str], entangler: cirq.Gate | None) -> Device:
    if isinstance(source, str):
        for name in DEVICE_NAMES:
            if source.lower() == name.lower():
                return _built_in(name, entangler)
        if not (Path(source).suffix or os.sep in source or os.path.isfile(source)):
            raise DeviceError(
                f"{unknown_name('device', source, DEVICE_NAMES)} Or give a device file's path."
            )
    path = Path(os.path.expanduser(source))
    text = tables.read_text(path, DeviceError)
    if text.lstrip().startswith("{") or path.suffix.lower() == ".json":
        return _from_saved(text, path, entangler)
    try:
        return Device.from_toml(text, name=path.stem)
    except DeviceError as error:
        raise DeviceError(f"{path}: {error}") from error


def _from_saved(text: str, path: Path, entangler: cirq.Gate | None) -> Device:
    """Reads Cirq JSON: a calibration, noise properties, a grid, or a list of a grid and either."""
    remedy = "Save a Calibration or GoogleNoiseProperties with cirq.to_json."
    try:
        saved = cirq.read_json(json_text=text)
    except Exception as error:  # Each of Cirq's constructors fails in its own way.
        raise DeviceError(f"Cirq cannot read {path}: {quoted(error)}. {remedy}") from error
    parts = saved if isinstance(saved, list) else [saved]
    grid = next((part for part in parts if isinstance(part, GridDevice)), None)
    noise = next((part for part in parts if isinstance(part, Noise)), None)
    if not parts or len(parts) != (grid is not None) + (noise is not None):
        raise DeviceError(f"{path} holds a {type(saved).__name__}, not a device. {remedy}")
    return _joined(grid, noise, path.stem, entangler)
