"""What a circuit does, without noise and with it.

This package has its own matrix product states, Pauli algebra and determinants on purpose, and may
not import `linalg`: a mistake shared with the code that builds circuits would go unseen.
"""

from prepcirq.simulation.estimate import estimate_fidelity
from prepcirq.simulation.expectations import Expectation, expectation
from prepcirq.simulation.fidelity import ErrorBudget, Fidelity, error_budget, noisy_fidelity
from prepcirq.simulation.observable import Observable, as_observable
from prepcirq.simulation.verification import Verification, prepared_amplitudes, verify
from prepcirq.simulation.virtual_machine import VirtualMachine

__all__ = [
    "ErrorBudget",
    "Expectation",
    "Fidelity",
    "Observable",
    "Verification",
    "VirtualMachine",
    "as_observable",
    "error_budget",
    "estimate_fidelity",
    "expectation",
    "noisy_fidelity",
    "prepared_amplitudes",
    "verify",
]
