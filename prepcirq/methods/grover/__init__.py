"""Any superposition by amplitude amplification.

Source: Grover, "Synthesis of quantum superpositions by quantum computation", Phys. Rev. Lett. 85,
1334 (2000).
"""

from prepcirq.methods.grover.amplification import amplify, schedule
from prepcirq.methods.grover.oracle import AmplitudeOracle
from prepcirq.methods.grover.running import sample_distribution, synthesize_by_trials
from prepcirq.methods.grover.synthesis import METHODS, synthesize

__all__ = [
    "METHODS",
    "AmplitudeOracle",
    "amplify",
    "sample_distribution",
    "schedule",
    "synthesize",
    "synthesize_by_trials",
]
