"""A state-preparation compiler for Google's grid devices, built on Cirq."""

from typing import TYPE_CHECKING

from prepcirq.errors import PrepcirqError
from prepcirq.runtime.lazy import lazy_names

if TYPE_CHECKING:
    from prepcirq.hardware import load_device
    from prepcirq.jobs import run
    from prepcirq.pipeline import Comparison, Result, compare, prepare
    from prepcirq.pipeline.compiling import compile_circuit
    from prepcirq.pipeline.gate import StatePreparationGate
    from prepcirq.study import run_study
    from prepcirq.targets import Target, as_target

__version__ = "0.2.0"

__all__ = [
    "Comparison",
    "PrepcirqError",
    "Result",
    "StatePreparationGate",
    "Target",
    "as_target",
    "compare",
    "compile_circuit",
    "load_device",
    "prepare",
    "run",
    "run_study",
]

# Loaded on first use, because importing Cirq takes seconds and `prepcirq --help` should not.
_HOMES = {
    "Comparison": "pipeline",
    "Result": "pipeline",
    "StatePreparationGate": "pipeline.gate",
    "Target": "targets",
    "as_target": "targets",
    "compare": "pipeline",
    "compile_circuit": "pipeline.compiling",
    "load_device": "hardware",
    "prepare": "pipeline",
    "run": "jobs",
    "run_study": "study",
}
__getattr__ = lazy_names(__name__, _HOMES)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
