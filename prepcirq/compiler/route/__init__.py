"""Placement on the chip, and the swaps that it needs."""
