"""Each plot shows the numbers that it claims to."""

import dataclasses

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
from prepcirq.report import qubits, scores
from prepcirq.simulation import estimate
from prepcirq.study import observable_rows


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


def test_points_are_gates_and_errors(comparison, ax):
    report.plot_gates(comparison, ax)
    points = {tuple(point) for point in ax.collections[0].get_offsets()}
    assert points == {(r.two_qubit_gates, 1 - r.noisy_fidelity) for r in comparison}
    assert ax.get_yscale() == "log"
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
    couplers = ax.collections[0]
    errors = [result.device.coupler_error(*pair) for pair in result.device.couplers]
    brightness = couplers.get_colors()[:, :3].sum(axis=1)
    assert len(brightness) == 182
    thick = np.array(couplers.get_linewidths()) > min(couplers.get_linewidths())
    pairs = {frozenset(op.qubits) for op in result.circuit.all_operations() if len(op.qubits) == 2}
    assert {frozenset(result.device.couplers[at]) for at in np.flatnonzero(thick)} == pairs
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


def test_the_budget_adds_up_to_the_loss_and_then_counts_readout(comparison, ax):
    best = comparison[0]
    report.plot_error_budget(best, ax)
    *lost, readout = [bar.get_width() / 100 for bar in ax.patches]
    assert sum(lost) == pytest.approx(1 - best.noisy_fidelity)
    assert lost[0] == max(lost)
    right = np.prod([1 - np.mean(best.device.noise.readout_errors[q]) for q in best.qubits])
    assert readout == pytest.approx(best.noisy_fidelity * (1 - right))


def test_the_qubits_share_the_whole_chip_s_error(wide):
    lines = qubits.losses_by_qubit(wide)
    estimated = estimate.losses(wide.circuit, wide.device, wide.qubits)
    assert sum(line.gates for line in lines) == 2 * wide.two_qubit_gates
    # The estimate discounts the errors that leave a state as it was.
    for source, harmful in zip(("two_qubit", "one_qubit", "waiting"), estimated, strict=True):
        assert 0.66 < harmful / sum(getattr(line, source) for line in lines) < 1


def test_each_layer_has_its_own_picture_of_the_chip(wide, ax):
    report.plot_layers(wide, ax)
    moments = [[op for op in moment if len(op.qubits) == 2] for moment in wide.circuit]
    layers = [layer for layer in moments if layer]
    assert labels(ax.texts) == [f"layer {k + 1}" for k in range(len(layers))]
    drawn = np.array(ax.collections[-1].get_segments())
    assert len(drawn) == wide.two_qubit_gates
    last = sorted(op.qubits for op in layers[-1])
    shifts = drawn[-len(last) :] - [[(q.col, q.row) for q in pair] for pair in last]
    assert np.ptp(shifts, axis=(0, 1)) == pytest.approx([0, 0], abs=1e-9)


def test_many_layers_share_pictures(ax):
    result = prepare("w:4", method="grover", effort="fast")
    assert result.compiled.two_qubit_depth > 20
    report.plot_layers(result, ax)
    assert 10 < len(ax.texts) <= 20
    assert labels(ax.texts)[-1].endswith(str(result.compiled.two_qubit_depth))


def test_the_curve_rings_the_chosen_circuit_and_counts_gates_over_their_points(approximate, ax):
    report.plot_tradeoff(approximate, ax)
    points, ring = (collection.get_offsets().tolist() for collection in ax.collections)
    assert points == sorted([p.ideal_fidelity, p.noisy_fidelity] for p in approximate.curve)
    assert ring == [[approximate.ideal_fidelity, approximate.noisy_fidelity]]
    counts = {int(text.get_text()): text.xy[0] for text in ax.texts[:-1]}
    assert approximate.two_qubit_gates in counts
    assert counts.items() <= {(p.two_qubit_gates, p.ideal_fidelity) for p in approximate.curve}


def test_the_curve_runs_one_way_whatever_the_gates(approximate, ax):
    report.plot_tradeoff(dataclasses.replace(approximate, curve=approximate.curve[::-1]), ax)
    assert np.diff(ax.lines[0].get_xdata()).min() > 0


def test_observables_show_their_values_with_and_without_noise(comparison, ax):
    best = comparison[0]
    report.plot_observables(best, ax, observables=["Z0", "Z0 Z1"])
    ideal, noisy = (line.get_xdata() for line in ax.lines)
    assert labels(ax.get_yticklabels()) == ["Z0", "Z0 Z1"]
    assert ideal == pytest.approx([-1 / 3, 1])
    assert noisy == pytest.approx([best.expectation(text).value for text in ("Z0", "Z0 Z1")])


def test_one_pauli_sum_is_one_observable(comparison, ax):
    a, b = cirq.LineQubit.range(2)
    report.plot_observables(comparison[0], ax, observables=cirq.Z(a) + cirq.Z(b))
    assert ax.lines[0].get_xdata() == pytest.approx([-2 / 3])


def test_a_study_s_observables_are_means_over_seeds(rows, ax):
    report.plot_observables(rows[rows.target == "w:3"], ax)
    lines = observable_rows(rows).query("method == 'schmidt' and noise_scale == 1")
    means = lines.groupby("observable", sort=False).value.mean()
    assert ax.lines[0].get_xdata() == pytest.approx([1 / 3, 4 / 3])
    assert ax.lines[1].get_xdata() == pytest.approx(list(means))


def test_a_plot_without_its_data_says_how_to_get_it(comparison, rows, ax):
    with pytest.raises(OptionError, match="approximate=True"):
        report.plot_tradeoff(comparison[0], ax)
    with pytest.raises(OptionError, match="observables="):
        report.plot_observables(comparison, ax)
    with pytest.raises(OptionError, match="in the study"):
        report.plot_observables(rows[rows.target == "w:3"], ax, observables="Z1")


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
