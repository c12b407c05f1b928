import pytest

from prepcirq.pipeline import compare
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
        }
    )


@pytest.fixture(scope="session")
def rows(study):
    return run_study(study, workers=1)
