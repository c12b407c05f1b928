"""Reads and checks a study's description."""

import contextlib
import math
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import cirq

from prepcirq.errors import OptionError, PrepcirqError, one_line
from prepcirq.hardware import Device, load_device
from prepcirq.hardware.layout import parse_qubit
from prepcirq.hardware.noise_properties import checked_scale
from prepcirq.methods.registry import split_name
from prepcirq.pipeline.settings import checked_settings
from prepcirq.runtime import progress, tables
from prepcirq.simulation import Observable, as_observable
from prepcirq.study.best import BEST
from prepcirq.study.plan import Study
from prepcirq.targets import Target, as_target

_FILE_FORMAT = 2
_MAX_CASES = 1_000_000
_LISTS: dict[str, list[Any]] = {
    "targets": [],
    "methods": [BEST],
    "devices": ["willow_pink"],
    "noise_scales": [1.0],
    "seeds": [0],
}
_OPTIONS: dict[str, type] = {
    "effort": str,
    "max_infidelity": float,
    "approximate": bool,
    "exclude": list,
    "pin": list,
    "max_ancillas": int,
    "for_sampling": bool,
    "dynamical_decoupling": bool,
    "observables": list,
}
_TARGET_KEYS: dict[str, type] = {
    "source": object,
    "name": str,
    "observables": list,
    "probabilities": bool,
    "pad": bool,
    "little_endian": bool,
    "qubits": int,
    "layout": str,
    "decimal": str,
    "spin_order": str,
    "orbitals": int,
    "electrons": object,
    "header": bool,
    "axes": str,
    "variable": str,
}

StudySource = str | os.PathLike[str] | Mapping[str, Any] | Study


def load_study(source: StudySource) -> Study:
    """Reads and checks a TOML study file, or a dict with the same keys.

    Paths in a file are taken from that file's folder.

    - `targets` is required. A target that needs a name, reading options or `observables` of its own
      is a table, as in `{ source = "counts.csv", name = "survey", probabilities = true }`. A dict's
      lists may also hold arrays, `Target`s and `Device`s.
    - `methods`, `devices`, `noise_scales` and `seeds` are lists. By default they hold `best`,
      `willow_pink`, 1 and 0.
    - `effort`, `max_infidelity`, `approximate`, `max_ancillas`, `for_sampling` and
      `dynamical_decoupling` are as in `prepare`, and hold for the whole study.
    - `exclude` and `pin` list qubits, as in `["4,5", "4,6"]`.
    - `observables` lists Pauli sums, or files of them.
    - `format` is 2. Files of format 1 still open.

    Raises:
        OptionError, TargetError, DeviceError: Naming the entry at fault.
    """
    if isinstance(source, Study):
        return source
    if isinstance(source, Mapping):
        return _from_table(source)
    if not isinstance(source, str | os.PathLike):
        raise OptionError(f"A {type(source).__name__} is not a study. Pass a path or a dict.")
    path = Path(source).expanduser()
    text = tables.read_text(path, OptionError)
    try:
        table = tables.parse(text, OptionError, 'Write lines such as: targets = ["ghz:4", "w:4"]')
        with contextlib.chdir(path.parent):
            return _from_table(table)
    except PrepcirqError as error:
        raise type(error)(f"{path}: {error}") from error


def _from_table(table: Mapping[str, Any]) -> Study:
    tables.check_format(table, _FILE_FORMAT, OptionError)
    tables.check(table, {**dict.fromkeys(_LISTS, object), **_OPTIONS, "format": int}, OptionError)
    lists = {key: _listed(key, table.get(key, default)) for key, default in _LISTS.items()}
    if (count := math.prod(map(len, lists.values()))) > _MAX_CASES:
        raise OptionError(f"That makes {count:,} cases (limit {_MAX_CASES:,}). Split the study.")

    exclude = _qubits("exclude", table.get("exclude", ()))
    devices = _by_name(lists["devices"], "device", lambda entry: _device(entry, exclude))
    observables: dict[str, tuple[Observable, ...]] = {}

    def observed_target(entry: Any) -> tuple[str, Target]:
        name, target, own = _target(entry)
        sources = (*(table.get("observables") or ()), *own)
        found = (as_observable(source, target.num_qubits) for source in sources)
        observables[one_line(name)] = (*observables.get(one_line(name), ()), *found)
        return name, target

    return Study(
        methods=tuple(dict.fromkeys(map(_method, lists["methods"]))),
        noise_scales=tuple(dict.fromkeys(map(checked_scale, lists["noise_scales"]))),
        seeds=tuple(dict.fromkeys(map(_seed, lists["seeds"]))),
        options=_options(table, next(iter(devices.values()))),
        devices=devices,
        targets=_by_name(lists["targets"], "target", observed_target),
        observables={name: tuple(dict.fromkeys(found)) for name, found in observables.items()},
    )


def _listed(key: str, value: Any) -> list[Any]:
    if isinstance(value, str | Mapping) or not isinstance(value, Iterable):
        raise OptionError(f"{key} must be a list. Put its entries in square brackets.")
    if not (entries := list(value)):
        raise OptionError(f"The study has no {key}. List at least one: {key} = [...]")
    return entries


def _options(table: Mapping[str, Any], device: Device) -> dict[str, Any]:
    """With the defaults filled in, so that spelling one out reruns nothing."""
    settings = checked_settings(
        Target.from_vector([1, 0]),  # Whether a real target fits is for its own rows to say.
        device=device,
        max_infidelity=table.get("max_infidelity"),
        approximate=table.get("approximate", False),
        effort=table.get("effort", "normal"),
        max_ancillas=table.get("max_ancillas"),
        for_sampling=bool(table.get("for_sampling")),
    )
    return {
        "effort": settings.request.effort,
        "max_infidelity": settings.request.max_infidelity,
        "pin": _qubits("pin", table.get("pin")) or None,
        "max_ancillas": settings.request.max_ancillas,
        "for_sampling": settings.for_sampling,
        "dynamical_decoupling": bool(table.get("dynamical_decoupling")),
    }


def _method(name: Any) -> str:
    if not isinstance(name, str):
        raise OptionError(f"{name!r} in methods is not a name. `prepcirq methods` lists them.")
    if name != BEST:
        split_name(name)
    return name


def _seed(seed: Any) -> int:
    if isinstance(seed, bool) or not hasattr(seed, "__index__") or not 0 <= seed < 2**63:
        raise OptionError(f"{seed!r} is not a seed. Give whole numbers from 0 to 2^63 - 1.")
    return int(seed)


def _qubits(key: str, entries: Iterable[Any] | None) -> tuple[cirq.GridQubit, ...]:
    qubits = []
    for entry in entries or ():
        if (qubit := parse_qubit(entry)) is None:
            raise OptionError(f'{entry!r} in {key} is not a qubit. Write row and column: "3,4".')
        qubits.append(qubit)
    return tuple(qubits)


def _device(entry: Any, exclude: tuple[cirq.GridQubit, ...]) -> tuple[str, Device]:
    device = load_device(entry, exclude=exclude)
    return os.fspath(entry) if isinstance(entry, str | os.PathLike) else device.name, device


def _target(entry: Any) -> tuple[str, Target, Iterable[Any]]:
    """Its name, the target, and the observables that are for it alone."""
    described = isinstance(entry, Mapping) and any(key in _TARGET_KEYS for key in entry)
    reading = dict(entry) if described else {"source": entry}
    tables.check(reading, _TARGET_KEYS, OptionError)
    if "source" not in reading:
        raise OptionError('It has no source. Write { source = "ghz:4", name = "cat" }.')
    source, name = reading.pop("source"), reading.pop("name", None)
    observables = reading.pop("observables", None) or ()
    target = as_target(source, **reading)
    if not name:
        name = os.fspath(source) if isinstance(source, str | os.PathLike) else target.name
    if len(name) > 200 or not name.strip():
        name = f"state-{target.digest()[:8]}"
    for note in target.notes:
        progress.note(f"{one_line(name)}: {note}")
    return name, target.labelled(one_line(name)), observables


def _by_name(entries: list[Any], kind: str, load: Callable[[Any], Any]) -> dict[str, Any]:
    loaded: dict[str, Any] = {}
    for number, entry in enumerate(entries, start=1):
        try:
            name, value = load(entry)
        except PrepcirqError as error:
            raise type(error)(f"{kind} {number}: {error}") from error
        if loaded.setdefault(one_line(name), value).digest() != value.digest():
            raise OptionError(f"Two different {kind}s are called {name!r}. Give each its own name.")
    return loaded
