import cirq
import pytest

from prepcirq.errors import NotApplicableError, TooLargeError
from prepcirq.papers.squid import PhaseGroup, phase_map_figure, phase_map_text
from tests.support.papers import EQ_8, EQ_26, signed


def test_text_is_fig_2():
    a, b, c, d = cirq.LineQubit.range(4)
    group = PhaseGroup("-1+1", 1, cirq.Circuit(cirq.CNOT(a, b), cirq.CNOT(c, d)))
    assert phase_map_text(EQ_8, groups=[group]).splitlines() == [
        "Given: 1 group",
        r"x1x2\x3x4 00 01 11 10",
        "       00  .  .  .  .",
        "       01  . +A  . +A",
        "       11  .  .  .  .",
        "       10  . -A  . -A",
        "A = U|-1+1>, U: 1→2 3→4",
    ]


def test_figure_labels_each_term_in_its_cell():
    plain, generalized = phase_map_figure(EQ_26).axes[:2]
    assert (plain.get_title(), generalized.get_title()) == ("SQUID: 7 groups", "ESQUID: 3 groups")
    gray = [0, 1, 3, 2]
    signs = {
        4 * gray[text.get_position()[1]] + gray[text.get_position()[0]]: text.get_text()[0]
        for text in generalized.texts
        if text.get_text()
    }
    assert signs == {index: "+−"[value.real < 0] for index, value in EQ_26.terms().items()}


def test_one_qubit_and_wide_targets():
    assert "+A -A" in phase_map_text(signed("+0 -1"))
    assert phase_map_text("ghz:12").splitlines()[:2] == ["SQUID: 2 groups", f"A = |{'0' * 12}>"]
    with pytest.raises(TooLargeError, match="text form"):
        phase_map_figure("ghz:12")


def test_other_amplitudes_have_no_phase_map():
    with pytest.raises(NotApplicableError, match="only in sign"):
        phase_map_text([1, 2])
