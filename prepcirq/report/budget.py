"""Where a result loses its fidelity, and what would win some back."""

import dataclasses
import math
import statistics

from matplotlib.axes import Axes

from prepcirq import simulation
from prepcirq.hardware.layout import qubit_label
from prepcirq.methods.base import EXACT_INFIDELITY
from prepcirq.pipeline import Result
from prepcirq.report.chip import gates_by_coupler, roles_of
from prepcirq.report.style import ORANGE, PALE_BLUE, styled
from prepcirq.simulation import ErrorBudget

_SOURCES = {
    "two_qubit": "two-qubit gates",
    "one_qubit": "one-qubit gates",
    "idle": "idling",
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
    )


def plot_error_budget(result: Result, ax: Axes | None = None) -> Axes:
    """The fidelity lost to two-qubit gates, one-qubit gates, idling and approximation.

    Raises:
        DeviceError: If the device has no calibration.
        TooLargeError: If the circuit is too large to verify.
    """
    return draw_budget(budget_of(result), ax)


def draw_budget(budget: ErrorBudget, ax: Axes | None) -> Axes:
    ax = styled(ax, grid="x")
    lost = [100 * getattr(budget, source) for source in _SOURCES]
    colours = [ORANGE if loss == max(lost) else PALE_BLUE for loss in lost]
    bars = ax.barh(list(_SOURCES.values()), lost, height=0.62, color=colours)
    ax.bar_label(bars, [percent(loss / 100) for loss in lost], padding=4, fontsize="small")
    ax.set(xlim=(0, 1.22 * max(*lost, 1e-3)), ylim=(3.6, -0.6), xlabel="fidelity lost (%)")
    ax.tick_params(axis="y", length=0)
    return ax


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
    return advice + _on_sampling(result, total)


def _on_two_qubit_gates(result: Result, loss: float) -> tuple[str, str]:
    device, uses = result.device, gates_by_coupler(result)
    gates = result.two_qubit_gates
    each = sum(count * device.coupler_error(*pair) for pair, count in uses.items()) / gates
    median = statistics.median(device.coupler_error(*pair) for pair in device.couplers)
    finding = (
        f"{gates:,} at a mean error of {percent(each)}; "
        f"the chip's median coupler has {percent(median)}."
    )
    remedies = []
    if _is_exact(result):
        remedies.append(
            f"A gate is worth dropping if that costs less than {percent(each)} of ideal fidelity: "
            "`--approximate` looks for such gates."
        )
    if gates < result.target.num_qubits:
        remedies.append("No circuit can join all the qubits with fewer.")
    elif result.effort != "high":
        more = "normal" if result.effort == "fast" else "high"
        remedies.append(f"`--effort {more}` searches further for a shorter circuit.")
    worst = max(uses, key=lambda pair: uses[pair] * device.coupler_error(*pair))
    if (error := device.coupler_error(*worst)) > 2 * median:
        first, second = map(qubit_label, worst)
        remedies.append(
            f"The coupler from {first} to {second} has {percent(error)} and carries "
            f"{uses[worst]:,} of them: compare with `--exclude {first}`."
        )
    return finding, " ".join(remedies) or "Try other values of `--seed`, or a quieter device."


def _on_one_qubit_gates(result: Result, loss: float) -> tuple[str, str]:
    device = result.device
    worst = max(roles_of(result), key=device.gate_error)
    median = statistics.median(map(device.gate_error, device.qubits))
    gates = result.compiled.one_qubit_gates
    finding = f"{gates:,} at about {percent(loss / gates)} each."
    if device.gate_error(worst) > 2 * median:
        label = qubit_label(worst)
        return finding, (
            f"Qubit {label} has {device.gate_error(worst) / median:.1f} times the median error: "
            f"compare with `--exclude {label}`."
        )
    return finding, "No qubit stands out. These go down with the number of two-qubit gates."


def _on_idling(result: Result, loss: float) -> tuple[str, str]:
    compiled = result.compiled
    slots = compiled.depth * len(compiled.circuit.all_qubits())
    idle = 1 - (2 * compiled.two_qubit_gates + compiled.one_qubit_gates) / slots
    finding = (
        f"The circuit lasts {compiled.duration_ns:,.0f} ns, and the average qubit has no gate in "
        f"{idle:.0%} of its {compiled.depth:,} moments."
    )
    return finding, "Depth matters here as well as gate count: prefer a shallower circuit."


def _on_approximation(result: Result, loss: float) -> tuple[str, str]:
    finding = f"Even without noise, the circuit misses the target by {percent(loss)}."
    larger = [p for p in result.curve if p.two_qubit_gates > result.two_qubit_gates]
    if larger and larger[-1].noisy_fidelity is not None:
        finding += (
            f" The most accurate circuit found has {larger[-1].two_qubit_gates:,} two-qubit gates "
            f"and a noisy fidelity of {larger[-1].noisy_fidelity:.3f}."
        )
    return finding, (
        "That was traded for fewer gates. If a systematic error harms your use more than noise "
        "does, set a lower `--max-infidelity`."
    )


def _on_sampling(result: Result, total: float) -> list[Advice]:
    """Costs that the fidelity does not include."""
    advice = []
    misread = 1 - math.prod(1 - result.device.readout_error(qubit) for qubit in result.qubits)
    if misread > total / 2:
        finding = f"It is not in the fidelity, and spoils about {percent(misread)} of the shots."
        remedy = "If you only need samples, `prepcirq run` also weighs readout in choosing qubits."
        advice.append(Advice("Readout comes on top", finding, remedy))
    if (success := result.success_probability or 1.0) < 0.99:
        finding = f"The state is right only when the herald reads 0: {percent(success)} of runs."
        remedy = f"Take {1 / success:.1f} times the shots, or choose a method without a herald."
        advice.append(Advice("The herald discards shots", finding, remedy))
    return advice


def _is_exact(result: Result) -> bool:
    return not result.curve and 1 - (result.ideal_fidelity or 1.0) <= EXACT_INFIDELITY
