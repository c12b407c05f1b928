"""The public names of `prepcirq.papers.azuma`."""

from prepcirq.papers.azuma import prepare_classes, trace

__all__ = ["prepare_classes", "trace"]
