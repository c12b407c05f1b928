"""What structure a target has."""

from prepcirq.analysis.correlations import mutual_information
from prepcirq.analysis.factors import Factor, product_factors
from prepcirq.analysis.ordering import evident_rank, line_order, permuted, schmidt_ranks

__all__ = [
    "Factor",
    "evident_rank",
    "line_order",
    "mutual_information",
    "permuted",
    "product_factors",
    "schmidt_ranks",
]
