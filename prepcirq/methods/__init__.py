"""From a target to a circuit, one construction per module."""

from prepcirq.methods.registry import all_methods, get_method
from prepcirq.synthesis.interface import Method, Preparation, Request, Size

__all__ = ["Method", "Preparation", "Request", "Size", "all_methods", "get_method"]
