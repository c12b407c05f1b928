"""Partially entangled states from the uniform one, by phase shifts and inversion about average.

Source: Azuma, "Building partially entangled states with Grover's amplitude amplification process"
(2000).
"""

from prepcirq.methods.azuma.circuit import METHODS, prepare_classes
from prepcirq.methods.azuma.steps import trace

__all__ = ["METHODS", "prepare_classes", "trace"]
