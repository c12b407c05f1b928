"""From a target to a circuit, one construction per module."""

import importlib
from typing import TYPE_CHECKING, Any

from prepcirq.methods.registry import all_methods, get_method

if TYPE_CHECKING:
    from prepcirq.synthesis.interface import Method, Preparation, Request, Size

__all__ = ["Method", "Preparation", "Request", "Size", "all_methods", "get_method"]


def __getattr__(name: str) -> Any:
    """The interface needs Cirq, so it loads on first use."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module("prepcirq.synthesis.interface"), name)
