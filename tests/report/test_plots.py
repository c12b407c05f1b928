"""Each plot shows the numbers that it claims to."""

import cirq
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

from prepcirq import report
from prepcirq.errors import OptionError
from prepcirq.hardware import load_device
from prepcirq.methods import Preparation
from prepcirq.pipeline import evaluate, prepare
from prepcirq.report import scores


@pytest.fixture
def ax():
    return Figure().subplots()


def labels(texts):
    return [text.get_text() for text in texts]


def test_bars_follow_the_ranking(comparison, ax):
    assert report.plot_methods(comparison, ax) is ax
    assert labels(ax.get_yticklabels()) == ["schmidt", "ventura-martinez"]
    assert [bar.get_width() for bar in ax.patches] == [r.noisy_fidelity for r in comparison]


def test_a_study_is_ranked_at_the_calibration_over_its_seeds(rows, ax):
    report.plot_methods(rows[rows.target == "w:3"], ax)
    means = rows[rows.noise_scale == 1].groupby("method").noisy_fidelity.mean()
    assert labels(ax.get_yticklabels()) == ["schmidt", "ventura-martinez"]
    assert [bar.get_width() for bar in ax.patches] == pytest.approx(list(means))


def test_points_are_gates_and_fidelities(comparison, ax):
    report.plot_gates(comparison, ax)
    points = {tuple(point) for point in ax.collections[0].get_offsets()}
    assert points == {(r.two_qubit_gates, r.noisy_fidelity) for r in comparison}
    assert labels(ax.texts) == ["schmidt", "ventura-martinez"]


def test_noise_lines_are_simulated_or_else_dashed(comparison, ax, monkeypatch):
    best = comparison[0]
    report.plot_noise(best, ax)
    monkeypatch.setattr(scores, "_QUICK_WORK", 0)
    report.plot_noise(best, ax)
    simulated, estimated = ax.lines
    fidelities = dict(simulated.get_xydata())
    assert fidelities[0] == pytest.approx(1)
    assert fidelities[2] == best.on(load_device(noise_scale=2)).noisy_fidelity
    assert (simulated.get_linestyle(), estimated.get_linestyle()) == ("-", "--")
    assert estimated.get_ydata() == pytest.approx(simulated.get_ydata(), abs=0.02)


def test_a_study_supplies_its_own_scales_in_order(rows, ax):
    report.plot_noise(rows[rows.target == "w:3"], ax)
    assert [list(line.get_xdata()) for line in ax.lines] == [[0.5, 1, 2]] * 2


def test_the_chip_marks_each_bit_where_it_ends(comparison, ax):
    result = comparison[1]
    report.plot_chip(result, ax)
    marks = {cirq.GridQubit(*text.get_position()[::-1]): text.get_text() for text in ax.texts}
    assert [marks[qubit] for qubit in result.qubits] == ["0", "1", "2"]
    assert set(marks) == result.circuit.all_qubits()
    couplers = ax.collections[1]
    errors = [result.device.coupler_error(*pair) for pair in result.device.couplers]
    brightness = couplers.get_colors()[:, :3].sum(axis=1)
    assert len(brightness) == 182
    assert brightness[np.argmax(errors)] == brightness.min()


def test_a_bare_uncalibrated_chip_gets_a_figure_of_its_own_and_no_error_scale():
    ax = report.plot_chip(load_device("Sycamore23"))
    assert (list(ax.texts), ax.child_axes) == ([], [])
    pyplot.close(ax.figure)


def test_the_circuit_has_every_entangler_and_its_true_duration(comparison, ax):
    result = comparison[1]
    report.plot_circuit(result, ax)
    assert len(ax.collections[-1].get_segments()) == result.two_qubit_gates
    assert ax.get_xlim() == (0, result.compiled.duration_ns)


def test_amplitudes_show_what_the_circuit_makes_not_what_was_asked(ax):
    a, b = cirq.LineQubit.range(2)
    circuit = cirq.FrozenCircuit(cirq.H(a), cirq.Z(a), cirq.X(b))
    result = evaluate(Preparation(circuit, (a, b)), "0.6|01> - 0.8|11>", effort="fast")
    report.plot_amplitudes(result, ax)
    assert labels(ax.get_xticklabels()) == ["00", "01", "10", "11"]
    assert [bar.get_height() for bar in ax.patches] == pytest.approx([0, 0.6, 0, -0.8])
    dots = np.asarray(ax.collections[0].get_offsets())[:, 1]
    assert dots == pytest.approx([0, 0.5**0.5, 0, -(0.5**0.5)], abs=1e-9)


def test_a_state_with_too_many_terms_to_list_is_sampled(ax):
    report.plot_amplitudes(prepare("uniform:40", effort="fast"), ax)
    assert [bar.get_height() for bar in ax.patches] == pytest.approx([2**-20] * 32)
    assert np.asarray(ax.collections[0].get_offsets())[:, 1] == pytest.approx(2**-20)
    assert "at random" in ax.get_xlabel()


def test_the_budget_adds_up_to_the_loss(comparison, ax):
    report.plot_error_budget(comparison[0], ax)
    lost = [bar.get_width() / 100 for bar in ax.patches]
    assert sum(lost) == pytest.approx(1 - comparison[0].noisy_fidelity)
    assert lost[0] == max(lost)


def test_what_cannot_be_plotted_is_explained(rows, ax):
    for data, message in [
        (rows, "one pair at a time"),
        (rows[rows.target == "ghz:200"], "no circuit"),
        (rows[["target"]], "lacks the columns"),
        ("results.csv", "Cannot plot a str"),
        (prepare("w:3", device="Sycamore23", effort="fast"), "calibration"),
    ]:
        with pytest.raises(OptionError, match=message):
            report.plot_methods(data, ax)
