"""The states that can be asked for, and the readers for the ways people hold them."""

from prepcirq.targets.sources import as_target
from prepcirq.targets.target import Target

__all__ = ["Target", "as_target"]
