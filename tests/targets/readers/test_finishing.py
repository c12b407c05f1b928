import numpy as np
import pytest

from prepcirq.errors import OptionError, TargetError
from prepcirq.targets import Target, as_target
from tests.support.reading import assert_reads_as


def noted(target, text):
    return any(text in note for note in target.notes)


def test_only_more_than_rounding_is_noted():
    assert as_target([0.3162, 0.4472, 0.5477, 0.6325]).notes == ()
    assert as_target([0.58, 0.58, 0.58, 0]).notes == ()
    assert as_target([2, 3, 0, 6]).notes == ("Normalised: the amplitudes had norm 7.",)


@pytest.mark.parametrize(
    "source", [[0.1, 0.2, 0.3, 0.4], [0.33, 0.33, 0.33, 0], [25, 75], {"001": 360, "110": 640}]
)
def test_probabilities_without_the_flag_get_a_note(source):
    assert noted(as_target(source), "--probabilities")
    assert not noted(as_target(source, probabilities=True), "--probabilities")


@pytest.mark.parametrize("source", [[1, 0], [0.6, 0.8], [1.5, -0.5], [1, 2, 3, 4]])
def test_amplitudes_do_not(source):
    assert not noted(as_target(source), "--probabilities")


def test_probabilities_become_their_roots():
    assert_reads_as(as_target([9, 16, -1e-18, 0], probabilities=True), [3, 4, 0, 0])
    for wrong in ([0.5, -0.5], [0.5, 0.5j]):
        with pytest.raises(TargetError, match="Entry 2"):
            as_target(wrong, probabilities=True)
    with pytest.raises(OptionError, match="--probabilities"):
        as_target("ghz:3", probabilities=True)


def test_padding_comes_before_the_bits_are_reversed():
    assert_reads_as(as_target([1, 2, 3], pad=True), [1, 2, 3, 0])
    assert_reads_as(as_target([1, 2, 3], pad=True, little_endian=True), [1, 3, 2, 0])
    assert_reads_as(as_target([3, 4], pad=True, qubits=80), {"0" * 80: 3, "0" * 79 + "1": 4})
    for width in (1, 3):
        with pytest.raises(TargetError, match=f"--qubits is {width}|{width}-qubit"):
            as_target([1, 2, 3, 4], qubits=width)


@pytest.mark.parametrize(
    "target",
    [
        Target.from_vector(np.arange(8)),
        Target.from_terms({"001": 1, "110": 2j}),
        Target.from_mps(Target.from_vector(np.arange(8) * 1j + 1).mps()),
        Target.from_stabilizers(["ZII", "IXX", "-IZZ"]),
        Target.from_symmetric([1, 2, 3, 4]),
    ],
    ids=lambda target: target.form,
)
def test_every_form_can_be_reversed(target):
    expected = [target.amplitude(int(f"{index:03b}"[::-1], 2)) for index in range(8)]
    assert_reads_as(as_target(target, little_endian=True), expected)
    assert as_target(target) is target


def test_a_mistyped_choice_gets_a_suggestion():
    with pytest.raises(OptionError, match="Did you mean 'pairs'"):
        as_target([1, 2], layout="pair")
