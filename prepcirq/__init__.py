"""A state-preparation compiler for Google's grid devices, built on Cirq."""

__version__ = "0.1.0"
