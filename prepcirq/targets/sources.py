"""Turns whatever a user holds into a `Target`."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from prepcirq.targets.target import Target


def as_target(source: Any) -> Target:
    if isinstance(source, Target):
        return source
    if isinstance(source, str) and source.partition(":")[0] in ("ghz", "w", "dicke"):
        family, _, rest = source.partition(":")
        numbers = [int(word) for word in rest.split(",")]
        coefficients = np.zeros(numbers[0] + 1)
        coefficients[{"ghz": [0, -1], "w": 1, "dicke": numbers[-1]}[family]] = 1
        return Target.from_symmetric(coefficients, name=source)
    if isinstance(source, str | os.PathLike):
        return as_target(json.loads(Path(source).read_text())).labelled(Path(source).name)
    if isinstance(source, Mapping):
        return Target.from_terms(
            {key: complex(*a) if isinstance(a, list) else a for key, a in source.items()}
        )
    return Target.from_vector(source)
