"""Numerical synthesis in native gates, and shortening other methods' circuits."""

from prepcirq.methods.fit.method import Fit
from prepcirq.methods.fit.shortening import shorten

METHODS = (Fit(),)

__all__ = ["Fit", "shorten"]
