import numpy as np
import pandas as pd
import pytest

from prepcirq.pipeline import compare, prepare
from prepcirq.study import load_study, run_study


@pytest.fixture(scope="session")
def comparison():
    methods = ["schmidt", "ventura-martinez", "symmetric"]
    return compare("|001> - |110> + i|111>", methods=methods, effort="fast")


@pytest.fixture(scope="session")
def study():
    return load_study(
        {
            "targets": ["w:3", "ghz:200"],
            "methods": ["ventura-martinez", "schmidt"],
            "noise_scales": [2, 0.5, 1],
            "seeds": [0, 1],
            "effort": "fast",
            "observables": ["Z0", "X0 X1 + Y0 Y1"],
        }
    )


@pytest.fixture(scope="session")
def rows(study):
    return run_study(study, workers=1)


@pytest.fixture(scope="session")
def wide():
    return prepare("ghz:105", effort="fast")


@pytest.fixture(scope="session")
def approximate():
    amplitudes = np.exp(-(np.linspace(-2, 3, 32) ** 2)) + 0.1 * np.cos(np.arange(32) ** 2)
    return prepare(amplitudes, approximate=True, effort="fast")


@pytest.fixture(scope="session")
def rows_with_best():
    methods = ["best", "long-sun", "grover", "grover-heralded"]
    target = [0.5, 0.1, 0.3, 0.2, 0.6, 0.1, 0.4, 0.25]
    return run_study({"targets": [target], "methods": methods, "effort": "fast"}, workers=1)


@pytest.fixture(scope="session")
def many_rows(rows_with_best):
    """10,000 rows. They were not all run: they are a real study's four, repeated under other
    names, widths and seeds, with the fidelities lowered as the width grows."""
    rows = pd.concat([rows_with_best] * 2500, ignore_index=True)
    target, seed = np.divmod(np.arange(len(rows)) // 4, 4)
    width = 3 + target % 100
    return rows.assign(
        target=[f"state {number}" for number in target],
        seed=seed,
        target_qubits=width,
        noisy_fidelity=rows.noisy_fidelity ** (width / 3 + seed / 10),
    )
