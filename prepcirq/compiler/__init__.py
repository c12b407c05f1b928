"""Decomposes, places, routes, simplifies, lowers and schedules circuits for a grid device."""

from prepcirq.compiler.compilation import compile_circuit, compile_preparation
from prepcirq.compiler.device_circuit import DeviceCircuit
from prepcirq.compiler.transformers import (
    cancel_gates,
    decompose_controlled,
    decompose_to_cz,
    lower,
    place_and_route,
    schedule,
    simplify,
)

__all__ = [
    "DeviceCircuit",
    "cancel_gates",
    "compile_circuit",
    "compile_preparation",
    "decompose_controlled",
    "decompose_to_cz",
    "lower",
    "place_and_route",
    "schedule",
    "simplify",
]
