"""From a target to a circuit, one construction per module."""

from prepcirq.methods.base import Method, Preparation, Request, Size
from prepcirq.methods.registry import all_methods, get_method

__all__ = ["Method", "Preparation", "Request", "Size", "all_methods", "get_method"]
