"""What a reader needs to make a page again."""

import contextlib
import importlib.metadata
import json
from collections.abc import Iterable
from typing import Any

import pandas as pd

from prepcirq import __version__
from prepcirq.errors import PrepcirqError
from prepcirq.hardware import DEVICE_NAMES, Device, load_device
from prepcirq.pipeline import Comparison, Result
from prepcirq.targets import Target, as_target

_LIBRARIES = ("cirq-core", "cirq-google", "numba", "numpy", "qsimcirq", "scipy", "stim")
_DIGEST_LENGTH = 16
_MAX_LISTED = 24


def of_results(scores: Comparison | Result) -> dict[str, Any]:
    """The line under the title, the table of facts, and the call in Python."""
    target, device, options = scores.target, scores.device, scores.options
    first = scores if isinstance(scores, Result) else next(iter(scores), None)
    search = {"effort": "normal", "seed": 0} | dict(options or {})
    if first is not None:
        search |= {"effort": first.effort, "seed": first.seed}
    libraries = (f"{name}={importlib.metadata.version(name)}" for name in _LIBRARIES)
    digests = (each.digest()[:_DIGEST_LENGTH] for each in (target, device))
    return {
        "setting": f"{_calibration(device)}, effort {search['effort']}, seed {search['seed']}",
        "facts": {
            "target": f"{target.name or 'unnamed'}: {target.num_qubits} qubits, "
            f"digest {next(digests)}",
            **({"read as": " ".join(target.notes)} if target.notes else {}),
            "device": f"{device.name}: {len(device.qubits)} qubits, {_calibration(device)}, "
            f"digest {next(digests)}",
            "options": ", ".join(_keywords(search)),
            "versions": " ".join([f"prepcirq={__version__}", *libraries]),
        },
        "call": "" if options is None else _call(scores, search),
    }


def of_study(rows: pd.DataFrame, rebuilt: Iterable[Device]) -> dict[str, Any]:
    """The same for rows. They name a calibration by its digest, so its date needs the device."""
    known = {device.name: device for device in rebuilt}
    devices, dates = [], []
    for name, digest in rows[["device", "device_digest"]].drop_duplicates().itertuples(False):
        device = known.get(name)
        if name in DEVICE_NAMES and load_device(name).digest().startswith(digest):
            device = load_device(name)
        date = "calibration date unknown" if device is None else _calibration(device, scale=False)
        devices.append(f"{name}: {date}, digest {digest}")
        dates.append(date)
    options = [json.loads(text) for text in rows.options.unique()]
    efforts = _listed(each.get("effort", "normal") for each in options)
    seeds = f"seed{'s' * (rows.seed.nunique() > 1)} {_listed(rows.seed.unique(), 4)}"
    targets = rows[["target", "target_digest"]].drop_duplicates().itertuples(False)
    return {
        "setting": ", ".join([*dates[: len(dates) == 1], f"effort {efforts}", seeds]),
        "facts": {
            "targets": _listed((f"{name} (digest {digest})" for name, digest in targets), 6),
            "methods": _listed(rows.method.unique()),
            "devices": "; ".join(devices),
            "noise scales": _listed(f"{scale:g}" for scale in rows.noise_scale.unique()),
            "seeds": _listed(rows.seed.unique()),
            "options": "; ".join(", ".join(_keywords(each)) for each in options),
            "versions": "; ".join(rows.versions.unique()),
        },
        "call": "",
    }


def _calibration(device: Device, *, scale: bool = True) -> str:
    if device.noise is None:
        return "no calibration"
    date, factor = device.calibrated_on, device.noise_scale
    text = f"calibration of {date}" if date else "undated calibration"
    return text + f" at noise scale {factor:g}" * (scale and factor != 1)


def _listed(values: Iterable[object], most: int = _MAX_LISTED) -> str:
    texts = list(dict.fromkeys(map(str, values)))
    return ", ".join(texts[:most]) + f" and {len(texts) - most:,} more" * (len(texts) > most)


def _keywords(options: dict[str, Any]) -> list[str]:
    return [f"{name}={value!r}" for name, value in options.items()]


def _call(scores: Comparison | Result, options: dict[str, Any]) -> str:
    """With the target and the device spelt out, if their names alone give them."""
    device, options = scores.device, dict(options)
    where = "device"
    if device.name in DEVICE_NAMES:
        whole = load_device(device.name)
        missing = sorted(set(whole.qubits) - set(device.qubits))
        scale = device.noise_scale
        with contextlib.suppress(PrepcirqError):
            if whole.without(missing).scaled(scale) == device:
                where = repr(device.name)
                options |= {"noise_scale": scale} if scale != 1 else {}
                options |= {"exclude": missing} if missing else {}
    if where == "device":  # It already has its scale, and lacks the excluded qubits.
        options = {k: v for k, v in options.items() if k not in ("noise_scale", "exclude")}
    state = repr(scores.target.name) if _is_spelt_by_name(scores.target) else "target"
    function = "prepare" if isinstance(scores, Result) else "compare"
    return f"prepcirq.{function}({', '.join([state, f'device={where}', *_keywords(options)])})"


def _is_spelt_by_name(target: Target) -> bool:
    """Whether the name is a family or kets that give this very state."""
    try:
        return bool(set(target.name) & set(":|")) and as_target(target.name) == target
    except PrepcirqError:
        return False
