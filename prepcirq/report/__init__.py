"""Plots of results, and one HTML page that holds them all."""

from prepcirq.report.amplitudes import plot_amplitudes
from prepcirq.report.budget import plot_error_budget
from prepcirq.report.chip import plot_chip
from prepcirq.report.circuit import plot_circuit
from prepcirq.report.fidelity import plot_gates, plot_methods, plot_noise
from prepcirq.report.layers import plot_layers
from prepcirq.report.observables import plot_observables
from prepcirq.report.page import write_report
from prepcirq.report.tradeoff import plot_tradeoff

__all__ = [
    "plot_amplitudes",
    "plot_chip",
    "plot_circuit",
    "plot_error_budget",
    "plot_gates",
    "plot_layers",
    "plot_methods",
    "plot_noise",
    "plot_observables",
    "plot_tradeoff",
    "write_report",
]
