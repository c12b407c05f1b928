"""Numerical synthesis in native gates, and shortening other methods' circuits."""

from prepcirq.runtime.lazy import lazy_names

# On demand, so that the kernels can be compiled while Cirq is loading.
__getattr__ = lazy_names(
    __name__, dict.fromkeys(("METHODS", "REFINERS", "Fit", "shorten"), "methods.fit.method")
)
