"""States with few terms, merged pair by pair on the couplers."""

from prepcirq.methods.sparse.method import Sparse

METHODS = (Sparse(),)

__all__ = ["METHODS", "Sparse"]
