"""From a target to verified, ranked circuits on a device."""

from prepcirq.pipeline.preparing import compare, evaluate, prepare
from prepcirq.pipeline.result import Comparison, CurvePoint, Result

__all__ = ["Comparison", "CurvePoint", "Result", "compare", "evaluate", "prepare"]
