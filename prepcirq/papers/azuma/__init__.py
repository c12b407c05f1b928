"""Partially entangled states from the uniform one, by phase shifts and inversion about average.

Source: Azuma, "Building partially entangled states with Grover's amplitude amplification process"
(2000).
"""

from prepcirq.papers.azuma.circuit import METHODS as METHODS
from prepcirq.papers.azuma.circuit import prepare_classes
from prepcirq.papers.azuma.steps import trace

__all__ = ["prepare_classes", "trace"]
