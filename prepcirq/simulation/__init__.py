"""What a circuit does, without noise and with it. Shares no code with synthesis."""

from prepcirq.simulation.estimate import estimate_fidelity
from prepcirq.simulation.fidelity import ErrorBudget, Fidelity, error_budget, noisy_fidelity
from prepcirq.simulation.verification import Verification, prepared_amplitudes, verify

__all__ = [
    "ErrorBudget",
    "Fidelity",
    "Verification",
    "error_budget",
    "estimate_fidelity",
    "noisy_fidelity",
    "prepared_amplitudes",
    "verify",
]
