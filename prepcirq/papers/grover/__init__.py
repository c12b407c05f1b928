"""Any superposition by amplitude amplification.

Source: Grover, "Synthesis of quantum superpositions by quantum computation", Phys. Rev. Lett. 85,
1334 (2000).
"""

from prepcirq.papers.grover.amplification import amplify
from prepcirq.papers.grover.oracle import AmplitudeOracle
from prepcirq.papers.grover.running import sample_distribution, synthesize_by_trials
from prepcirq.papers.grover.synthesis import METHODS as METHODS
from prepcirq.papers.grover.synthesis import synthesize

__all__ = [
    "AmplitudeOracle",
    "amplify",
    "sample_distribution",
    "synthesize",
    "synthesize_by_trials",
]
