"""Slater determinants from Givens rotations of neighbouring modes."""

from prepcirq.methods.givens.method import METHODS as METHODS
