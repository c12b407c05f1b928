"""Where a result loses its fidelity, and what would win some back."""

import dataclasses
import math
import statistics

import networkx as nx
from matplotlib.axes import Axes

from prepcirq import simulation
from prepcirq.compiler import compile_preparation
from prepcirq.hardware.layout import qubit_label
from prepcirq.pipeline import Result
from prepcirq.report.chip import gates_by_coupler
from prepcirq.report.circuit import timetable
from prepcirq.report.style import GREY, ORANGE, PALE_BLUE, styled
from prepcirq.simulation import ErrorBudget
from prepcirq.synthesis.interface import EXACT_INFIDELITY

_SOURCES = {
    "two_qubit": "two-qubit gates",
    "one_qubit": "one-qubit gates",
    "idle": "waiting",
    "approximation": "approximation",
}
# A source below this share of the loss is not worth the reader's time.
_WORTH_ADVICE = 0.1


@dataclasses.dataclass(frozen=True)
class Advice:
    """A finding, and what to do about it. In `remedy`, backticks set off the options."""

    heading: str
    finding: str
    remedy: str


def budget_of(result: Result) -> ErrorBudget:
    return simulation.error_budget(
        result.compiled.circuit,
        result.qubits,
        result.target,
        result.device,
        herald=result.herald,
        noisy=result.noise,
        ideal_fidelity=result.ideal_fidelity,
    )


def plot_error_budget(result: Result, ax: Axes | None = None) -> Axes:
    """The fidelity lost to two-qubit gates, one-qubit gates, waiting and approximation.

    The last bar is what readout takes from the rest, which the noisy fidelity does not count.

    Raises:
        DeviceError: If the device has no calibration.
        TooLargeError: If the circuit is too large to verify.
    """
    return draw_budget(result, budget_of(result), ax)


def draw_budget(result: Result, budget: ErrorBudget, ax: Axes | None) -> Axes:
    ax = styled(ax, grid="x")
    lost = [100 * getattr(budget, source) for source in _SOURCES]
    colours = [ORANGE if loss == max(lost) else PALE_BLUE for loss in lost]
    lost.append((100 - sum(lost)) * _misread(result))
    places, labels = [0, 1, 2, 3, 4.4], [*_SOURCES.values(), "then readout"]
    bars = ax.barh(places, lost, height=0.62, color=[*colours, GREY], tick_label=labels)
    ax.bar_label(bars, [percent(loss / 100) for loss in lost], padding=4, fontsize="small")
    ax.set(xlim=(0, 1.22 * max(*lost, 1e-3)), ylim=(5, -0.6), xlabel="fidelity lost (%)")
    ax.locator_params(axis="x", nbins=5)
    ax.tick_params(axis="y", length=0)
    return ax


def _misread(result: Result) -> float:
    return 1 - math.prod(1 - result.device.readout_error(qubit) for qubit in result.qubits)


def percent(fraction: float) -> str:
    if fraction < 5e-7:
        return "0%"
    return f"{100 * fraction:.{max(1, 1 - math.floor(math.log10(100 * fraction)))}f}%"


def advice_for(result: Result, budget: ErrorBudget) -> list[Advice]:
    """What to change, the largest loss first."""
    losses = dataclasses.asdict(budget)
    total = sum(losses.values())
    if total <= 10 * EXACT_INFIDELITY:
        return [Advice("Nothing is lost", "The circuit is exact and meets no noise.", "")]
    writers = {
        "two_qubit": _on_two_qubit_gates,
        "one_qubit": _on_one_qubit_gates,
        "idle": _on_idling,
        "approximation": _on_approximation,
    }
    advice = [
        Advice(
            f"{_SOURCES[source].capitalize()}: {loss / total:.0%} of the loss",
            *writers[source](result, loss),
        )
        for source, loss in sorted(losses.items(), key=lambda item: -item[1])
        if loss >= _WORTH_ADVICE * total
    ]
    return _on_placement(result, total) + advice + _on_sampling(result, total)


def _on_two_qubit_gates(result: Result, loss: float) -> tuple[str, str]:
    device, uses, gates = result.device, gates_by_coupler(result), result.two_qubit_gates
    mean = sum(count * device.coupler_error(*pair) for pair, count in uses.items()) / gates
    median = statistics.median(device.coupler_error(*pair) for pair in device.couplers)
    finding = (
        f"The circuit has {gates:,}, on couplers with a mean error of {percent(mean)}. "
        f"The chip's median is {percent(median)}."
    )
    remedies = []
    joined = nx.Graph(list(uses))
    if gates == len(uses) and nx.is_forest(joined) and set(joined) <= set(result.qubits):
        remedies.append("No fewer could connect these qubits.")
    else:
        if _is_exact(result):
            remedies.append(
                f"Try `--approximate`: dropping a gate pays if that costs less than "
                f"{percent(mean)} of ideal fidelity."
            )
        if result.effort != "high":
            more = "normal" if result.effort == "fast" else "high"
            remedies.append(f"`--effort {more}` searches further for a shorter circuit.")
    return finding, " ".join(remedies) or "Try other values of `--seed`, or a quieter device."


def _on_one_qubit_gates(result: Result, loss: float) -> tuple[str, str]:
    gates = result.compiled.one_qubit_gates
    finding = f"The circuit has {gates:,}, at about {percent(loss / gates)} each."
    return finding, "They go down with the number of two-qubit gates."


def _on_idling(result: Result, loss: float) -> tuple[str, str]:
    slots = list(timetable(result))
    waiting = sum(slot.duration * len(slot.waiting) for slot in slots)
    busy = sum(slot.duration * (len(slot.pulsed) + 2 * len(slot.pairs)) for slot in slots)
    finding = (
        f"The circuit lasts {result.compiled.duration_ns:,.0f} ns. Once started, the average qubit "
        f"waits for {waiting / (waiting + busy or 1):.0%} of the time."
    )
    if result.device.detuning:
        return finding, "A shallower circuit helps, and so may `--dynamical-decoupling`."
    return finding, (
        "In this model only a shallower circuit helps. On hardware, also try "
        "`--dynamical-decoupling`."
    )


def _on_placement(result: Result, total: float) -> list[Advice]:
    """Tries the same circuit elsewhere on the chip, so that a move is advised only if it pays."""
    circuit, device = result.compiled.circuit, result.device
    moved = compile_preparation(
        circuit, result.qubits, device, herald=result.herald, effort="fast", max_ancillas=0
    )
    here, there = (simulation.estimate_fidelity(c, device) for c in (circuit, moved.circuit))
    gain = min(1.0, there / max(here, 1e-9) - 1) * (1 - total)
    if gain < _WORTH_ADVICE * total:
        return []
    places = " ".join(map(qubit_label, moved.qubits)) if len(moved.qubits) <= 12 else "other qubits"
    finding = f"By the error rates, this circuit would gain about {percent(gain)} on {places}."
    return [Advice("Better qubits are free", finding, "Drop `--pin`, or raise `--effort`.")]


def _on_approximation(result: Result, loss: float) -> tuple[str, str]:
    finding = f"Even without noise, the circuit misses the target by {percent(loss)}."
    larger = [p for p in result.curve if p.two_qubit_gates > result.two_qubit_gates]
    if larger and larger[-1].noisy_fidelity is not None:
        finding += (
            f" With {larger[-1].two_qubit_gates:,} two-qubit gates it would miss by "
            f"{percent(1 - larger[-1].ideal_fidelity)}, and keep "
            f"{larger[-1].noisy_fidelity:.3f} under noise ({larger[-1].kind})."
        )
    return finding, (
        "If a systematic error harms you more than noise does, set a lower `--max-infidelity`."
    )


def _on_sampling(result: Result, total: float) -> list[Advice]:
    """Costs that the fidelity does not include."""
    advice = []
    if (misread := _misread(result)) > total / 2:
        finding = (
            f"It is not in the fidelity. About {percent(misread)} of the shots have a misread bit."
        )
        remedy = "If you only need samples, `prepcirq run` also weighs readout in choosing qubits."
        advice.append(Advice("Readout comes on top", finding, remedy))
    if (success := result.success_probability or 1.0) < 0.99:
        finding = f"The state is right only when the herald reads 0: {percent(success)} of runs."
        remedy = f"Take {1 / success:.1f} times the shots, or choose a method without a herald."
        advice.append(Advice("The herald discards shots", finding, remedy))
    return advice


def _is_exact(result: Result) -> bool:
    return not result.curve and 1 - (result.ideal_fidelity or 1.0) <= EXACT_INFIDELITY
