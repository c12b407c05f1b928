"""The public names for finding structure in a target and on a chip."""

from prepcirq.analysis import (
    Factor,
    line_order,
    mutual_information,
    permuted,
    product_factors,
    schmidt_ranks,
)
from prepcirq.hardware.regions import good_line, good_patches
from prepcirq.synthesis.tapering import Tapering, taperings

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
