"""Custom Cirq gates, one family per module."""

from prepcirq.gates.serialization import RESOLVERS, json_resolver

__all__ = ["RESOLVERS", "json_resolver"]
