"""The public names of `prepcirq.papers.squid`."""

from prepcirq.papers.squid import (
    PhaseGroup,
    find_groups,
    phase_map_figure,
    phase_map_text,
    prepare_groups,
)

__all__ = ["PhaseGroup", "find_groups", "phase_map_figure", "phase_map_text", "prepare_groups"]
