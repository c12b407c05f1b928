"""The public names of `prepcirq.papers.grover`."""

from prepcirq.papers.grover import (
    AmplitudeOracle,
    amplify,
    sample_distribution,
    synthesize,
    synthesize_by_trials,
)

__all__ = [
    "AmplitudeOracle",
    "amplify",
    "sample_distribution",
    "synthesize",
    "synthesize_by_trials",
]
