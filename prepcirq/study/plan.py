"""A study, and the cases that it stands for."""

import dataclasses
import hashlib
import itertools
import json
from collections.abc import Mapping
from typing import Any

from prepcirq.errors import OptionError
from prepcirq.hardware import Device
from prepcirq.hardware.layout import qubit_label
from prepcirq.pipeline import Result, prepare
from prepcirq.study.rows import FORMAT, KEY_LENGTH, Row, versions
from prepcirq.synthesis.interface import EXACT_INFIDELITY
from prepcirq.targets import Target

BEST = "best"


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Study:
    """A checked study, with its targets and devices read. Get one from `load_study`.

    Attributes:
        targets, devices: By the names that the rows give them.
        methods: Method names; "best" leaves the choice to `prepare`.
        options: The other arguments of `prepare`.
    """

    targets: Mapping[str, Target]
    methods: tuple[str, ...]
    devices: Mapping[str, Device]
    noise_scales: tuple[float, ...]
    seeds: tuple[int, ...]
    options: Mapping[str, Any]

    def result(self, row: Mapping[str, Any]) -> Result:
        """Builds the circuit of one of this study's rows again, at the row's noise scale."""
        names = ("target", "method", "device", "noise_scale", "seed")
        known = row["target"] in self.targets and row["device"] in self.devices
        if not known or _case(self, *(row[name] for name in names))["case"] != row["case"]:
            raise OptionError(
                "That row is from other targets, devices, options or versions than this study's. "
                "Run the study again, and take a row from what it returns."
            )
        device, options = self.devices[row["device"]], prepare_arguments(self, row)
        result = prepare(self.targets[row["target"]], device=device, **options)
        as_built = row["noise_scale"] == options["noise_scale"]
        return result if as_built else result.on(device.scaled(row["noise_scale"]))


def cases_of(study: Study) -> list[Row]:
    """The cells of each row that are known before it runs."""
    return [
        _case(study, target, method, device, scale, seed)
        for target, device, method, seed, scale in itertools.product(
            study.targets, study.devices, study.methods, study.seeds, study.noise_scales
        )
    ]


def _case(study: Study, target: str, method: str, device: str, scale: float, seed: int) -> Row:
    case = {
        "target": target,
        "method": method,
        "device": device,
        "noise_scale": float(scale),
        "seed": int(seed),
        "target_qubits": study.targets[target].num_qubits,
        "options": json.dumps(study.options, sort_keys=True, default=qubit_label),
        "target_digest": study.targets[target].digest()[:16],
        "device_digest": study.devices[device].digest()[:16],
        "versions": versions(),
        "format": FORMAT,
    }
    digest = hashlib.sha256(json.dumps(case, sort_keys=True).encode()).hexdigest()
    # The letter in front stops a spreadsheet from taking the key for a number.
    return case | {"case": f"k{digest}"[:KEY_LENGTH]}


def prepare_arguments(study: Study, case: Mapping[str, Any]) -> dict[str, Any]:
    """What builds a case's circuit, besides its target and device.

    How much accuracy is worth trading depends on the noise, so each scale then gets its own
    search. An exact circuit is built once, for the calibration, and serves every scale.
    """
    exact = study.options["max_infidelity"] <= EXACT_INFIDELITY
    return {
        **study.options,
        "method": None if case["method"] == BEST else case["method"],
        "seed": int(case["seed"]),
        "noise_scale": 1.0 if exact else float(case["noise_scale"]),
    }
