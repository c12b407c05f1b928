"""Shallow circuits for wide states, fitted to a matrix product state on the chip's couplers."""

from prepcirq.methods.layered.method import METHODS as METHODS
