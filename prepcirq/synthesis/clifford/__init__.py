"""Searches for Clifford circuits on the couplers."""
