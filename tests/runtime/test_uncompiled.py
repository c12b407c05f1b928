"""A kernel gives the same result as plain Python, and is compiled once that takes too long."""

import copy
import importlib
import pkgutil

import cirq
import numpy as np
import pytest

import prepcirq
from prepcirq.runtime import kernels, threads, uncompiled

pytestmark = pytest.mark.skipif(
    not uncompiled._rounds_like_a_kernel(), reason="nothing runs uncompiled on this platform"
)
CALLS_OF_EACH = 12


def sparse_state(width, terms):
    rng = np.random.default_rng(width)
    return {"".join(map(str, rng.integers(2, size=width))): rng.normal() for _ in range(terms)}


def random_circuit(device):
    gates = {cirq.H: 1, cirq.T: 1, cirq.X: 1, cirq.CZ: 2, cirq.CNOT: 2, cirq.TOFFOLI: 3}
    circuit = cirq.testing.random_circuit(6, 14, 0.9, gates, random_state=1)
    prepcirq.compile_circuit(circuit, device=device, effort="fast")


WORK = [
    lambda: prepcirq.prepare("dicke:4,2", effort="fast"),
    lambda: prepcirq.prepare("dicke:6,3", method="mps", effort="fast", device="rainbow"),
    lambda: prepcirq.prepare(sparse_state(7, 12), effort="fast", device="weber"),
    lambda: prepcirq.prepare(sparse_state(54, 4), method="sparse", effort="fast"),
    lambda: prepcirq.prepare("|0011010> + |1100101> - |0110011> + 2|1001100>", effort="fast"),
    lambda: random_circuit("willow_pink"),
    lambda: random_circuit("weber"),
]


def plain_kernels(*, strict):
    modules = pkgutil.walk_packages(prepcirq.__path__, "prepcirq.")
    values = [v for module in modules for v in vars(importlib.import_module(module.name)).values()]
    for value in values:
        if hasattr(value, "cache_clear") and value.__module__.startswith("prepcirq"):
            value.cache_clear()  # What earlier tests left there would hide a call.
    plain = [value for value in values if isinstance(value, kernels._Kernel) and value.uncompiled]
    return {kernel for kernel in plain if strict != bool(kernel.targetoptions["fastmath"])}


def test_each_strict_kernel_gives_the_same_bits_both_ways(monkeypatch):
    monkeypatch.setattr(uncompiled, "_SECONDS_PER_BYTE_OF_CODE", np.inf)
    every, compared, calls = plain_kernels(strict=True), set(), []

    def both_ways(kernel, *arguments, call=kernels._Kernel.__call__):
        calls.append(kernel)
        if kernel not in every or calls.count(kernel) > CALLS_OF_EACH:
            return call(kernel, *arguments)
        twins = copy.deepcopy(arguments)
        result = call(kernel, *arguments)
        assert uncompiled.Uncompiled(kernel.py_func)(*twins) == result, kernel
        for one, other in zip(arguments, twins, strict=True):
            assert np.asarray(one).tobytes() == np.asarray(other).tobytes(), kernel
        compared.add(kernel)
        return result

    monkeypatch.setattr(kernels._Kernel, "__call__", both_ways)
    with threads.limited(1):
        for work in WORK:
            calls.clear()
            work()
    assert compared == every


def test_a_wide_simulation_gives_the_same_figures_both_ways(monkeypatch):
    def figures():
        result = prepcirq.prepare("w:32", effort="fast")
        return result.ideal_fidelity, result.noise.value, result.noise.standard_error

    compiled = figures()
    monkeypatch.setattr(uncompiled, "_SECONDS_PER_BYTE_OF_CODE", np.inf)
    every, used = plain_kernels(strict=False), set()

    def in_python(kernel, *arguments, call=kernels._Kernel.__call__):
        if kernel not in every:
            return call(kernel, *arguments)
        used.add(kernel)
        return uncompiled.Uncompiled(kernel.py_func)(*arguments)

    monkeypatch.setattr(kernels._Kernel, "__call__", in_python)
    assert figures() == pytest.approx(compiled, abs=1e-5)
    assert used == every


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Makes a kernel as a new process would, with a cache that starts empty."""
    monkeypatch.setenv("PREPCIRQ_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(uncompiled, "_allowed", True)

    def doubled(numbers):
        numbers[0] *= 2
        for place in range(1, len(numbers)):
            numbers[place] *= 2
        return numbers[-1]

    return lambda: kernels.plain_until_compiled(kernels.inplace_kernel(doubled))


def test_small_work_compiles_nothing(fresh, monkeypatch):
    monkeypatch.setattr(uncompiled, "_SECONDS_PER_BYTE_OF_CODE", np.inf)
    kernel, numbers = fresh(), np.array([1, 2, 3])
    assert type(kernel(numbers)) is int
    assert numbers.tolist() == [2, 4, 6]
    assert not kernel.signatures


def test_work_that_runs_out_of_time_starts_again_compiled(fresh, monkeypatch):
    monkeypatch.setattr(uncompiled, "_SECONDS_PER_BYTE_OF_CODE", 1e-30)
    kernel, numbers = fresh(), np.array([1, 2, 3])
    assert kernel(numbers) == 6
    assert numbers.tolist() == [2, 4, 6]
    assert kernel.signatures


def test_large_work_is_compiled_and_then_serves_small_work_too(fresh):
    fresh()(np.ones(1 << 17, int))
    later = fresh()
    assert later(np.array([4])) == 8
    assert later.stats.cache_hits


def test_a_division_by_zero_is_left_to_the_compiled_kernel(fresh):
    kernel = kernels.plain_until_compiled(kernels.kernel(lambda number: 1.0 / number))
    assert kernel(0.0) == np.inf
