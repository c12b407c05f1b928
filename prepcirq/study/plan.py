"""A study, and the cases that it stands for."""

import dataclasses
import functools
import hashlib
import itertools
import json
from collections.abc import Mapping
from typing import Any

from prepcirq.errors import OptionError
from prepcirq.hardware import Device
from prepcirq.hardware.layout import qubit_label
from prepcirq.pipeline import Result
from prepcirq.pipeline.preparing import shortlist
from prepcirq.simulation import Observable
from prepcirq.study.best import BEST
from prepcirq.study.rows import FORMAT, KEY_LENGTH, Row, versions
from prepcirq.targets import Target


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Study:
    """A checked study, with its targets and devices read. Get one from `load_study`.

    Attributes:
        targets, devices: By the names that the rows give them.
        methods: Method names; "best" leaves the choice to `prepare`.
        options: The other arguments of `prepare`.
        observables: For each target's name, those to evaluate in its rows.
    """

    targets: Mapping[str, Target]
    methods: tuple[str, ...]
    devices: Mapping[str, Device]
    noise_scales: tuple[float, ...]
    seeds: tuple[int, ...]
    options: Mapping[str, Any]
    observables: Mapping[str, tuple[Observable, ...]]

    @functools.cached_property
    def _observable_digests(self) -> dict[str, str]:
        return {
            name: hashlib.sha256(json.dumps([[o.text, o.terms] for o in each]).encode()).hexdigest()
            for name, each in self.observables.items()
        }

    def result(self, row: Mapping[str, Any]) -> Result:
        """Builds the circuit of one of this study's rows again, at the row's noise scale."""
        names = ("target", "method", "device", "noise_scale", "seed")
        known = row["target"] in self.targets and row["device"] in self.devices
        if not known or _case(self, *(row[name] for name in names))["case"] != row["case"]:
            raise OptionError(
                "That row is from other targets, devices, options or versions than this study's. "
                "Run the study again, and take a row from what it returns."
            )
        taken_from = row.get("taken_from")
        method = taken_from if isinstance(taken_from, str) and taken_from else row["method"]
        device, options = self.devices[row["device"]], prepare_arguments(self, method, row["seed"])
        built = shortlist(self.targets[row["target"]], device=device, **options)
        return built.winner(device.scaled(row["noise_scale"]))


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
    content = json.dumps([case, study._observable_digests[target]], sort_keys=True)
    digest = hashlib.sha256(content.encode()).hexdigest()
    # The letter in front stops a spreadsheet from taking the key for a number.
    return case | {"case": f"k{digest}"[:KEY_LENGTH]}


def prepare_arguments(study: Study, method: str, seed: int) -> dict[str, Any]:
    """What builds a case's circuit, besides its target and device: not the noise scale."""
    return {**study.options, "method": None if method == BEST else method, "seed": int(seed)}
