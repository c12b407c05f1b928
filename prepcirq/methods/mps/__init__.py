"""Sequential preparation of a matrix product state along a line of couplers."""

from prepcirq.methods.mps.method import MatrixProduct

METHODS = (MatrixProduct(),)

__all__ = ["METHODS", "MatrixProduct"]
