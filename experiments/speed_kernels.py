"""How near `fit` comes to the processor's peak, and to the fewest CZs for a generic state."""

import functools
import time
from collections.abc import Callable

import cirq
import numpy as np

import prepcirq
from experiments.peer_data import DEVICE
from experiments.publishing import table
from prepcirq.hardware.regions import good_patches
from prepcirq.linalg import simd
from prepcirq.methods.fit import evolution, metric
from prepcirq.methods.fit.editing import AnsatzEditor
from prepcirq.methods.fit.optimiser import aligned
from prepcirq.methods.fit.problem import Problem
from prepcirq.runtime.kernels import inplace_kernel

# Qubits, CZs, and whether the state is real.
_CIRCUITS = ((6, 20, True), (8, 124, False), (10, 30, True), (10, 130, True), (10, 507, False))


@inplace_kernel
def _multiply_adds(numbers: np.ndarray, count: int) -> None:
    """Six chains of eight doubles that depend on nothing else, so nothing holds them up."""
    a, b, c = simd.load(numbers, 0), simd.load(numbers, 8), simd.load(numbers, 16)
    d, e, f = simd.load(numbers, 24), simd.load(numbers, 32), simd.load(numbers, 40)
    x = simd.load(numbers, 48)
    for _ in range(count):
        a, b, c = simd.add_product(a, x, x), simd.add_product(b, x, x), simd.add_product(c, x, x)
        d, e, f = simd.add_product(d, x, x), simd.add_product(e, x, x), simd.add_product(f, x, x)
    simd.store(
        numbers, 0, simd.add_product(simd.add_product(a, b, c), d, simd.add_product(e, f, x))
    )


def _least_seconds(work: Callable[[], object]) -> float:
    work()
    runs, end = [], time.perf_counter() + 0.2
    while len(runs) < 3 or time.perf_counter() < end:
        start = time.perf_counter()
        work()
        runs.append(time.perf_counter() - start)
    return min(runs)


def _loops(width: int, gates: int, real: bool) -> list[tuple[float, Callable[[], object]]]:
    """Each loop with its multiply-adds, of which those in single precision count half."""
    vector = cirq.testing.random_superposition(2**width, random_state=0)
    vector = vector.real / np.linalg.norm(vector.real) if real else vector
    device = prepcirq.load_device(DEVICE)
    problem = Problem.of_state(vector, good_patches(device, width, 1)[0], device)
    ansatz = AnsatzEditor(problem, 0).brickwork(gates)
    circuit, steps, size = problem.kernel_form(ansatz), len(ansatz.pairs), problem.size
    count, (start, target) = problem.padded_parameters(steps), problem.kernel_states
    panels = count // 8
    forms, states, bra, gradient, jacobian, matrix, factor = aligned(
        *[(evolution.FORM * steps,), (steps + 1, size), (size,), (count,)],
        *[(panels, size, 8), (panels, count, 8), (panels + 1, count, 8)],
    )
    forms[:], states[0] = 0, start
    evolution.fill_forms(circuit, ansatz.turns, forms)
    singles = jacobian.reshape(-1).view(np.float32)[: jacobian.size].reshape(jacobian.shape)
    step = size * (4 if real else 8)
    filling = count * (step * steps / 4 + size * count / 2)
    run = functools.partial
    return [
        (steps * step, run(evolution.evolve, circuit, forms, states, False)),
        (
            steps * step * 1.5,
            run(evolution.fill_gradient, circuit, forms, states, target, bra, gradient),
        ),
        (
            filling / 2,
            run(metric.fill_metric, circuit, forms.astype("f4"), states, singles, matrix),
        ),
        (filling, run(metric.fill_metric, circuit, forms, states, jacobian, matrix)),
        (count**3 / 6, run(metric.factorise, matrix, 1.0, factor)),
    ]


def shares_of_peak() -> str:
    peak = 48e6 / _least_seconds(lambda: _multiply_adds(np.zeros(56), 10**6))
    rows = []
    for width, gates, real in _CIRCUITS:
        shares = [count / _least_seconds(loop) / peak for count, loop in _loops(width, gates, real)]
        name = f"{width} qubits, {gates} CZs, {'real' if real else 'complex'}"
        rows.append([name, *(f"{share:.0%}" for share in shares)])
    header = ["Circuit", "State", "Gradient", "Matrix, single", "Matrix, double", "Cholesky"]
    return f"One core's peak is {2 * peak / 1e9:.0f} GFLOPS in double precision.\n\n" + table(
        header, rows
    )


def generic_states() -> str:
    rows = []
    for width in (9, 10):
        vector, bound = (
            cirq.testing.random_superposition(2**width, random_state=width),
            (2**width - width) // 2,
        )
        start = time.process_time()
        czs = prepcirq.prepare(vector, device=DEVICE, method="fit", effort="high").two_qubit_gates
        seconds = time.process_time() - start
        rows.append([width, bound, czs, f"{czs / bound - 1:.1%}", f"{seconds:.0f}"])
    return table(["Qubits", "Lower bound", "`fit`", "Above the bound", "Processor seconds"], rows)
