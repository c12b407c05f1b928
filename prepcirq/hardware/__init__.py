"""Chips: their qubits, couplers, native gates and calibrated noise."""

from prepcirq.hardware.calibration import device_from_calibration
from prepcirq.hardware.device import Device
from prepcirq.hardware.loading import DEVICE_NAMES, load_device

__all__ = ["DEVICE_NAMES", "Device", "device_from_calibration", "load_device"]
