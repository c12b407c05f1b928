"""Isometries as networks of CZs: by formula on any qubits, or fitted to a line of couplers."""

from prepcirq.synthesis.isometries.synthesis import Synthesis, Writer

__all__ = ["Synthesis", "Writer"]
