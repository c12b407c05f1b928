"""willow_pink's calibration, under the names that Google documents today."""

from cirq_google.engine import virtual_engine_factory

_OLDER = {
    "zero_error": "single_qubit_p00_error",
    "one_error": "single_qubit_p11_error",
    "sq_rb_pauli_error": "single_qubit_rb_pauli_error_per_gate",
    "cz_inferred_gate_error_pauli": "two_qubit_parallel_cz_gate_xeb_pauli_error_per_cycle",
}


def todays_metrics():
    calibration = virtual_engine_factory.load_median_device_calibration("willow_pink")
    metrics = {name: dict(calibration[older]) for name, older in _OLDER.items()}
    uncertainties = {f"{name}_ERR": dict.fromkeys(metrics[name], (1e-5,)) for name in metrics}
    return metrics | uncertainties
