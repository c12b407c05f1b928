"""Stabilizer states: GHZ, code and graph states, built on the couplers."""

from prepcirq.methods.affine.method import Affine

METHODS = (Affine(),)

__all__ = ["METHODS", "Affine"]
