"""SQUID and ESQUID: states of amplitudes ±1, prepared one group of terms at a time.

Source: Rosenbaum and Perkowski, "Extended superposed quantum-state initialization using disjoint
prime implicants", Phys. Rev. A 79, 052310 (2009).
"""

from prepcirq.papers.squid.circuit import METHODS as METHODS
from prepcirq.papers.squid.circuit import prepare_groups
from prepcirq.papers.squid.groups import PhaseGroup, find_groups
from prepcirq.papers.squid.phase_map import phase_map_figure, phase_map_text

__all__ = ["PhaseGroup", "find_groups", "phase_map_figure", "phase_map_text", "prepare_groups"]
