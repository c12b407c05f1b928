"""Custom Cirq gates, one family per module."""
