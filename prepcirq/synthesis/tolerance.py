"""How much Schmidt weight a method may drop."""

import numpy as np

from prepcirq.synthesis.interface import Request

ROUNDING = 1e-15
# Beyond this many CZs, noise takes more fidelity than any further accuracy could give.
WORTHWHILE_CZS = 600


def spendable(request: Request) -> float:
    """The infidelity that truncation may cause, leaving a margin for rounding in later stages."""
    limit = request.max_infidelity
    return 1.0 if limit >= 1 else max(limit - min(0.1 * limit, 1e-8), ROUNDING)


def tails(weights: np.ndarray) -> np.ndarray:
    """Entry r is the weight that is lost by keeping only the first r."""
    return np.cumsum(weights[::-1])[::-1]
