import pytest

import prepcirq
from prepcirq.pipeline.advice import advice
from prepcirq.runtime import progress


class StopAtNote(progress.Listener):
    def status(self, text):
        assert "building" not in text

    def note(self, text):
        raise KeyboardInterrupt(text)


def test_a_futile_circuit_is_announced_before_it_is_built():
    expected = r"about 12,\d{3} two-qubit gates.*less than 0.001.*--approximate"
    with progress.listening(StopAtNote()), pytest.raises(KeyboardInterrupt, match=expected):
        prepcirq.prepare("dicke:100,50")


def test_a_good_result_needs_no_advice():
    assert advice(prepcirq.prepare("w:4", effort="fast")) is None


def test_when_little_survives_the_cost_of_less_accuracy_is_shown():
    text = advice(prepcirq.prepare("random:6", effort="fast", noise_scale=40))
    assert "Little survives" in text and "0.9 takes about" in text and "--approximate" in text


def test_when_the_winner_is_another_state_the_cost_of_more_accuracy_is_shown():
    result = prepcirq.prepare("random:6", effort="fast", noise_scale=60, approximate=True)
    assert result.ideal_fidelity < 0.9
    assert "far from the target" in advice(result) and "--max-infidelity 0.1" in advice(result)
