"""Any superposition by amplitude amplification.

Source: Grover, "Synthesis of quantum superpositions by quantum computation", Phys. Rev. Lett. 85,
1334 (2000).
"""

from prepcirq.methods.grover.amplification import amplify
from prepcirq.methods.grover.oracle import AmplitudeOracle
from prepcirq.methods.grover.running import sample_distribution, synthesize_by_trials
from prepcirq.methods.grover.synthesis import METHODS as METHODS
from prepcirq.methods.grover.synthesis import synthesize

__all__ = [
    "AmplitudeOracle",
    "amplify",
    "sample_distribution",
    "synthesize",
    "synthesize_by_trials",
]
