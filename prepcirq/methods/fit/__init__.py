"""Numerical synthesis in native gates, and shortening other methods' circuits."""

from prepcirq.methods.fit.method import Fit
from prepcirq.methods.fit.shortening import Shortening, shorten

METHODS = (Fit(),)
REFINERS = (Shortening(),)

__all__ = ["Fit", "shorten"]
