"""Wide states on willow_pink: what `prepare` makes of them, beside AQC-Tensor and mps-to-circuit.

    python -m experiments.chip_scale [targets] [peers] [widths]

Times are processor seconds on one thread, so that a busy machine does not change them.
"""

import math
import os
import resource
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import cirq
import numpy as np
from matplotlib.figure import Figure

import prepcirq
from experiments import spin_models
from experiments.publishing import publish, save_figure, table
from prepcirq.methods.layered.problem import Problem
from prepcirq.methods.layered.starts import Starts
from prepcirq.pipeline import Result, evaluate
from prepcirq.runtime import threads

PAGE = "benchmarks/chip-scale.md"
FOLDER = Path(__file__).parent / "targets" / "wide"
LIMITS = {
    "neel_50.npz": (0.12, 0.02),
    "xxz_50.npz": (0.25,),
    "ising_50.npz": (0.45, 0.05),
    "heisenberg_30.npz": (0.1,),
    "kicked_40.npz": (0.02,),
    "ising4x4_16.npz": (0.04,),
    "ising5x5_25.npz": (0.1,),
    "bivariate_20.npz": (0.01,),
    "camera_14.png": (0.03,),
    "n2_16.json": (0.02,),
}
CHAINS = ("neel_50", "xxz_50", "ising_50", "heisenberg_30", "kicked_40")
WIDTHS = (15, 25, 50, 75, 100)
AQC_LAYERS = 2


def timed_prepare(target: prepcirq.Target, limit: float, **options: str) -> tuple[Result, float]:
    """The whole of it: search, compilation, verification and the noisy simulation."""
    began = time.process_time()
    result = prepcirq.prepare(target, max_infidelity=limit, **options)
    assert result.noise is not None
    return result, time.process_time() - began


def figures(result: Result) -> list[str]:
    noise = result.noise
    assert noise is not None
    spread = f" ± {noise.standard_error:.3f}" if noise.kind == "sampled" else f" ({noise.kind})"
    size = f"{result.two_qubit_gates} / {result.compiled.two_qubit_depth}"
    return [size, f"{result.ideal_fidelity:.3f}", f"{noise.value:.3f}{spread}"]


def cases() -> Iterator[tuple[str, prepcirq.Target, float]]:
    for name, limits in LIMITS.items():
        for limit in limits:
            yield f"`{Path(name).stem}`", prepcirq.as_target(FOLDER / name), limit
    for target in (spin_models.ising_lattice(6, 6, 3.2), spin_models.ising_lattice(8, 3, 2.5)):
        yield target.name, target, 0.1


def targets() -> None:
    rows = []
    for name, target, limit in cases():
        result, seconds = timed_prepare(target, limit)
        rows.append([name, limit, result.method, *figures(result), f"{seconds:.0f}"])
    header = ["Target", "Allowed infidelity", "Method", "CZ / depth", "Ideal", "Noisy", "Seconds"]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    note = f"The process that ran them all peaked at {peak:,.0f} MB."
    publish(PAGE, "chip-targets", f"{table(header, rows)}\n\n{note}")


def same_layout(problem: Problem, pairs: list[tuple[int, int]], fidelity: float) -> float | None:
    """The seconds in which `layered` fits that brickwork as well; None if it does not."""
    began, rng = time.process_time(), np.random.default_rng(0)
    # A general gate takes three CZs, or one on two fresh qubits.
    fresh = problem.width // 2
    start = Starts(problem, rng).product(pairs[:fresh] + [p for p in pairs[fresh:] for _ in "abc"])
    ansatz = type(start)(start.pairs, start.rotations.astype(complex)).shaken(0.08, rng)
    fitter = problem.fitter(ansatz)
    for _ in range(30):
        ansatz = fitter.fit(ansatz, 100, 0).ansatz
        if math.exp(-problem.true_loss(ansatz)) >= fidelity - 1e-3:
            return time.process_time() - began
    return None


def peers() -> None:
    from experiments import chip_scale_peers as peer

    rows, speeds, summary = [], [], {}
    for name in CHAINS:
        target = prepcirq.as_target(FOLDER / f"{name}.npz")
        problem = Problem(target.mps(), cirq.unitary(cirq.CZ), 1.0)
        product = Starts(problem, np.random.default_rng(0)).product([])
        fitted = peer.aqc_tensor(target, product, AQC_LAYERS)
        stairs = [evaluate(peer.staircases(target, n).preparation, target) for n in (1, 2, 3)]
        theirs = {
            "AQC-Tensor": evaluate(fitted.preparation, target),
            "mps-to-circuit": max(stairs, key=lambda result: result.noisy_fidelity),
        }
        for rival, result in theirs.items():
            ours, seconds = timed_prepare(target, 1 - result.ideal_fidelity)
            rows.append([f"`{name}`", rival, *figures(result), *figures(ours)])
            summary.setdefault(rival, []).append(ours.noisy_fidelity / result.noisy_fidelity)
            if rival == "AQC-Tensor":
                pairs = peer.brickwork(target.num_qubits, AQC_LAYERS)
                fit = same_layout(problem, pairs, result.ideal_fidelity)
                speeds.append(
                    [
                        f"`{name}`",
                        f"{fitted.seconds:.0f}" + " (capped)" * fitted.capped,
                        f"{fit:.2f} ({fitted.seconds / fit:,.0f}×)" if fit else "not as accurate",
                        f"{seconds:.1f} ({fitted.seconds / seconds:.1f}×)",
                    ]
                )
    sides = ("Its CZ / depth", "Its ideal", "Its noisy", "Our CZ / depth", "Our ideal", "Our noisy")
    publish(PAGE, "chip-peers", table(["Target", "Peer", *sides], rows))
    header = ["Target", "AQC-Tensor's fit, s", "Our fit of that layout, s", "Whole `prepare`, s"]
    publish(PAGE, "chip-speed", table(header, speeds))
    rows = [
        [rival, f"{min(r):.2f} to {max(r):.1f}", sum(x > 1 for x in r), sum(x <= 1 for x in r)]
        for rival, r in summary.items()
    ]
    text = table(["Peer, on five chains", "Our noisy fidelity ÷ its", "Wins", "Losses"], rows)
    publish(PAGE, "chip-summary", text)
    publish("../README.md", "chip-summary", text)


def widths() -> None:
    from experiments import chip_scale_peers as peer

    figure, rows = Figure(figsize=(8.5, 3.3), layout="constrained"), []
    models = {
        "Néel chain, anisotropy 3": lambda width: spin_models.neel_chain(width, 3.0),
        "Ising chain, field 1.1": lambda width: spin_models.ising_chain(width, 1.1),
    }
    for axes, (title, model) in zip(
        figure.subplots(1, 2, sharey=True), models.items(), strict=True
    ):
        lines: dict[str, list[float]] = {}
        for width in WIDTHS:
            target = model(width)
            ours, seconds = timed_prepare(target, 1.0)
            stairs = [evaluate(peer.staircases(target, n).preparation, target) for n in (1, 2)]
            best = max(result.noisy_fidelity for result in stairs)
            lines.setdefault("prepcirq", []).append(ours.noisy_fidelity)
            lines.setdefault("mps-to-circuit", []).append(best)
            rows.append([title, width, *figures(ours), f"{seconds:.1f}", f"{best:.3f}"])
        for (label, values), style in zip(lines.items(), ("o-", "s--"), strict=True):
            axes.plot(WIDTHS, values, style, label=label)
        axes.set(title=title, xlabel="qubits", ylim=(0, 1), xticks=WIDTHS)
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel("noisy fidelity on willow_pink")
    figure.axes[1].legend(frameon=False)
    save_figure(figure, "chip-scale")
    header = ["State", "Qubits", "CZ / depth", "Ideal", "Noisy", "Seconds", "mps-to-circuit, noisy"]
    publish(PAGE, "chip-widths", table(header, rows))


if __name__ == "__main__":
    os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false"
    parts = {"targets": targets, "peers": peers, "widths": widths}
    with threads.limited(1), threads.serial_blas():
        timed_prepare(spin_models.ising_chain(22, 1.5), 1.0)  # Compiles or loads the kernels.
        for part in sys.argv[1:] or parts:
            parts[part]()
