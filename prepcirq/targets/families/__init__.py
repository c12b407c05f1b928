"""States that are named by a family and its parameters, such as dicke:6,3."""

from prepcirq.targets.families.catalogue import FAMILIES, from_family

__all__ = ["FAMILIES", "from_family"]
