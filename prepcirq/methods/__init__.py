"""From a target to a circuit, one construction per module."""

from typing import TYPE_CHECKING

from prepcirq.methods.registry import all_methods, get_method
from prepcirq.runtime.lazy import lazy_names

if TYPE_CHECKING:
    from prepcirq.synthesis.interface import Method, Preparation, Request, Size

__all__ = ["Method", "Preparation", "Request", "Size", "all_methods", "get_method"]

__getattr__ = lazy_names(__name__, dict.fromkeys(__all__, "synthesis.interface"))
