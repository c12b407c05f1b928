"""CZs of the dense methods on generic states and on Dicke states, as the methods build them."""

import math
import time

import cirq

from experiments.publishing import publish, table
from prepcirq import Target, as_target, load_device
from prepcirq.compiler import compile_preparation, decompose_to_cz
from prepcirq.methods import Request, get_method
from prepcirq.simulation import verify

PAGE = "benchmarks/methods.md"
WIDTHS = (3, 4, 5, 6, 8, 10, 12, 14)
DICKE = ((6, 3), (10, 1), (10, 2), (12, 3), (16, 8), (40, 2))


def measured(name: str, target: Target, request: Request) -> tuple[int | str, float]:
    """The verified circuit's CZs, routed if there is a device, and the CPU seconds to build."""
    method, start = get_method(name), time.process_time()
    if method.why_not(target, request):
        return "", 0.0
    preparation = method.prepare(target, request)
    seconds = time.process_time() - start
    circuit, qubits = preparation.circuit, preparation.qubits
    if request.device is None:
        circuit = decompose_to_cz(circuit)
    else:
        compiled = compile_preparation(circuit, qubits, request.device, effort="fast")
        circuit, qubits = compiled.circuit, compiled.qubits
    if verify(circuit, qubits, target).fidelity < 1 - 1e-9:
        raise SystemExit(f"{name} does not prepare {target}")
    return sum(len(operation.qubits) == 2 for operation in circuit.all_operations()), seconds


def main() -> None:
    on_chip = Request(device=load_device("willow_pink"))
    measured("mps", as_target("dicke:6,3"), on_chip)  # Loads the kernels.
    rows = []
    for width in WIDTHS:
        target = as_target(cirq.testing.random_superposition(2**width, random_state=width))
        row: list[object] = [width, math.ceil((2**width - width - 1) / 2)]
        row += [measured(name, target, Request())[0] for name in ("long-sun", "schmidt")]
        for name in ("schmidt", "mps"):
            czs, seconds = measured(name, target, on_chip)
            row.append(czs and f"{czs} ({seconds:.2f} s)")
        rows.append(row)
    header = ["Qubits", "Lower bound", "`long-sun`, unrouted", "`schmidt`, unrouted"]
    publish(PAGE, "generic", table([*header, "`schmidt`, on chip", "`mps`, on chip"], rows))

    states = [f"dicke:{width},{weight}" for width, weight in DICKE]
    counts = [measured("symmetric", as_target(state), on_chip)[0] for state in states]
    publish(PAGE, "dicke", table(["State", *states], [["CZs on chip", *counts]]))


if __name__ == "__main__":
    main()
