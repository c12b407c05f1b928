"""Compares estimated and sampled noisy fidelities with exact ones.

python -m experiments.fidelity_estimates
"""

import itertools
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import numpy as np

from experiments.publishing import publish, table
from prepcirq.compiler import DeviceCircuit, compile_preparation
from prepcirq.hardware import Device, load_device
from prepcirq.methods import Request, get_method
from prepcirq.simulation import estimate_fidelity, noisy_fidelity, verify
from prepcirq.simulation.noisy import density
from prepcirq.targets import Target, as_target

TARGETS = Path(__file__).parent / "targets"
METHODS = ("long-sun", "schmidt", "mps", "symmetric", "affine", "sparse", "ventura-martinez")
MAX_QUBITS = 10
MAX_GATES = 300


def circuits(target: Target, device: Device) -> Iterator[DeviceCircuit]:
    """One circuit of each size that the methods give, exact or approximate."""
    sizes = set()
    for name, allowed in itertools.product(METHODS, (1e-9, 0.1)):
        method, request = (
            get_method(name),
            Request(device=device, effort="fast", max_infidelity=allowed),
        )
        if (
            method.why_not(target, request)
            or method.size(target, request).two_qubit_gates > MAX_GATES
        ):
            continue
        for made in itertools.islice(method.candidates(target, request), 1):
            compiled = compile_preparation(made.circuit, made.qubits, device, effort="fast")
            count, width = compiled.two_qubit_gates, len(compiled.circuit.all_qubits())
            if count not in sizes and 0 < count <= MAX_GATES and width <= MAX_QUBITS:
                sizes.add(count)
                yield compiled


def figures(compiled: DeviceCircuit, target: Target, seed: int) -> tuple[float, ...]:
    """The exact, estimated and sampled fidelity, and the last one's standard error."""
    circuit, qubits, device = compiled.circuit, compiled.qubits, compiled.device
    exact = noisy_fidelity(circuit, qubits, target, device)
    ideal = verify(circuit, qubits, target).fidelity
    with mock.patch.object(density, "MAX_QUBITS", 0):
        sampled = noisy_fidelity(circuit, qubits, target, device, seed=seed, effort="fast")
    kept = estimate_fidelity(circuit, device, qubits=qubits)
    estimate = kept * ideal + (1 - kept) / 2 ** len(qubits)
    return exact.value, estimate, sampled.value, sampled.standard_error or np.nan


def main() -> None:
    targets = [as_target(path) for path in sorted(TARGETS.glob("*.json"))]
    targets = [target for target in targets if 4 <= target.num_qubits <= MAX_QUBITS]
    rows, seeds = [], itertools.count()
    for name in ("willow_pink", "weber", "rainbow"):
        device = load_device(name)
        groups = [[figures(c, t, next(seeds)) for c in circuits(t, device)] for t in targets]
        exact, estimate, sampled, error = np.array(list(itertools.chain(*groups))).T
        pairs = [pair for group in groups for pair in itertools.combinations(group, 2)]
        in_order = np.mean([(a[0] > b[0]) == (a[1] > b[1]) for a, b in pairs])
        miss = abs(estimate - exact)
        covered = (abs(sampled - exact) <= 2 * error)[~np.isnan(error)].mean()
        rows.append(
            (
                name,
                len(exact),
                f"{np.median(miss):.3f}",
                f"{miss.max():.3f}",
                f"{in_order:.0%}",
                f"{np.nanmedian(error):.3f}",
                f"{covered:.0%}",
            )
        )
    header = [
        "Device",
        "Circuits",
        "Estimate's median miss",
        "Its worst",
        "Pairs for one target ranked rightly",
        "Median standard error at fast effort",
        "Samples within two of them",
    ]
    publish("benchmarks/simulation.md", "fidelity-estimates", table(header, rows))


if __name__ == "__main__":
    main()
