"""What can be learnt about a target, and about the chip, before any method runs."""

from prepcirq.methods.structure.correlations import mutual_information
from prepcirq.methods.structure.factors import Factor, product_factors
from prepcirq.methods.structure.ordering import line_order, permuted, schmidt_ranks
from prepcirq.methods.structure.regions import good_line, good_patches
from prepcirq.methods.structure.tapering import Tapering, taperings

__all__ = [
    "Factor",
    "Tapering",
    "good_line",
    "good_patches",
    "line_order",
    "mutual_information",
    "permuted",
    "product_factors",
    "schmidt_ranks",
    "taperings",
]
