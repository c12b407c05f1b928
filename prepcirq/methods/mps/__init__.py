"""Sequential preparation of a matrix product state along a line of couplers.

At bond 2 an isometry has a closed form of one or two CZs. Larger ones are solved numerically on the
line itself: bond b on w qubits sets b · 2^w real conditions, and each CZ meets four of them.
Systems beyond the effort's limit use the block-ZXZ decomposition instead. Even an exact request
allows an infidelity of 1e-9, which lowers the bonds of a smooth function a great deal.
"""

from prepcirq.methods.mps.method import MatrixProduct

METHODS = (MatrixProduct(),)

__all__ = ["METHODS", "MatrixProduct"]
