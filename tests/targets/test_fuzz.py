"""Damaged input gives a valid state or one of the project's own errors, and nothing else."""

import gzip
import io
import os
import random

import numpy as np
import openpyxl
import pytest
import scipy.sparse
from PIL import Image

from prepcirq.errors import PrepcirqError
from prepcirq.targets import as_target
from prepcirq.targets.families import FAMILIES
from prepcirq.targets.limits import MAX_QUBITS
from tests.support.fuzzing import mutated

ROUNDS = int(os.environ.get("PREPCIRQ_FUZZ_ROUNDS", "100"))
TEXTS = [
    "sqrt(1/3)|00> - e^(i*pi/4)*√2/3|10> + ½(|1> ⊗ |+>)",
    r"|ψ⟩ = \frac{1}{2}\ket{01} + cos(30°)|1\rangle^⊗2",
    'Title\n\nstate,amplitude\n001,0.6\n"110",-0.8\nTotal,1\n',
    "sep=;\nindex;real;imag\n0;0,3;-0,4\n1;1.000,5;0\n",
    "# abs phase\n0.6 0\n0.8 3.14\n",
    "state,probability,phase\n0,0.5,1\n1,0.5,2\n",
    "0.3 - 0.4i 0 -0.5 (0.1+0.7j)",
    "0,6\n-0,8\n",
    ",0,1\n0,1.5,2\n1,3,4\n",
    "16,32,0,1\n48,64,10,11\n",
    "real,1,2\nimag,3,4",
    '{"001": 0.6, "110": [0, -0.8]}',
    "array([[0.3 -0.4j, 0.25+0.j], [1, 2]], dtype=complex)",
    "{1.5*^-3 + 0.2*I, Complex[1, Sqrt[2]]}",
    '[{"state": "01", "re": 1, "im": null}, {"state": "10", "re": 2, "im": 1}]',
    '{"real": [1, 2], "imag": [3, 4]}',
    '{"mps": [[[[1, 0], [0, 2]]], [[[0], [1]], [[0], [1]]]]}',
    '{"stabilizers": ["XX", "-ZZ"]}',
    '{"graph": [[0, 1], [1, 2]]}',
    '{"symmetric": [1, [0, 1], "2"]}',
    '{"format": 1, "name": "", "form": "sparse", "num_qubits": 1, "indices": "0",'
    ' "amplitudes": "AAAAAAAA8D8AAAAAAAAAAA=="}',
    "[('01', 1, 2), ('10', 3, 4)]",
    "[(0.9, '0b1', '0b1'), (-0.1, [1], [1])]",
]
OPTIONS = [
    *[{}] * 8,
    {"pad": True},
    {"pad": True, "little_endian": True, "qubits": 3},
    {"probabilities": True},
    *({"layout": layout} for layout in ("pairs", "rows", "labelled")),
    *({"decimal": mark} for mark in ("point", "comma")),
    {"spin_order": "interleaved", "orbitals": 2},
    {"spin_order": "blocked", "orbitals": 2, "electrons": 2},
]
pytestmark = pytest.mark.filterwarnings("error")


def assert_state_or_refusal(source, options, shown):
    try:
        target = as_target(source, **options)
    except PrepcirqError as error:
        assert "\n" not in str(error) and len(str(error)) < 700, (shown, options)
        return
    except Exception as error:
        pytest.fail(f"{error!r} from {shown!r} with {options}")
    assert 1 <= target.num_qubits <= MAX_QUBITS
    if target.num_qubits <= 10:
        assert np.linalg.norm(target.vector()) == pytest.approx(1), (shown, options)


@pytest.mark.parametrize("seed", range(len(TEXTS)))
def test_damaged_text(seed, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    generator, path = random.Random(seed), tmp_path / "state"
    for _ in range(ROUNDS):
        text, options = mutated(TEXTS[seed], generator), generator.choice(OPTIONS)
        path.write_text(text, encoding="utf-8")
        assert_state_or_refusal(path, options, text)
        if not text.strip().startswith("/") and text.strip() != "-":
            assert_state_or_refusal(text, options, text)


@pytest.mark.parametrize("family", FAMILIES)
def test_damaged_parameters(family):
    generator = random.Random(family)
    # The width is kept, since a wide state is slow without being wrong.
    start, _, rest = FAMILIES[family].partition(",")
    for _ in range(ROUNDS // 2):
        text = f"{start},{mutated(rest, generator)}"
        assert_state_or_refusal(text, {}, text)


def saved(write):
    write(buffer := io.BytesIO())
    return buffer.getvalue()


def workbook(buffer):
    book = openpyxl.Workbook()
    book.active.append([1, 2])
    book.save(buffer)


BINARY = {
    "npy": lambda buffer: np.save(buffer, np.arange(4.0)),
    "npz": lambda buffer: np.savez(buffer, np.ones((1, 2, 2)), np.ones((2, 2, 1))),
    "sparse": lambda buffer: scipy.sparse.save_npz(buffer, scipy.sparse.csr_array([[1, 2]]), False),
    "png": lambda buffer: Image.new("L", (4, 4), 9).save(buffer, "png"),
    "pgm": lambda buffer: Image.new("L", (4, 4), 9).save(buffer, "ppm"),
    "gzip": lambda buffer: buffer.write(gzip.compress(b"1,2", mtime=0)),
    "utf-16": lambda buffer: buffer.write("state,value\n0,1\n1,2".encode("utf-16")),
    "xlsx": workbook,
}


@pytest.mark.parametrize("kind", BINARY)
def test_damaged_binary_files(kind, tmp_path):
    generator, whole, path = random.Random(kind), saved(BINARY[kind]), tmp_path / "state"
    for _ in range(ROUNDS // 2):
        content = bytearray(whole if generator.random() < 0.8 else whole[: len(whole) // 2])
        for _ in range(generator.randint(1, 3)):
            content[generator.randrange(len(content))] = generator.randrange(256)
        path.write_bytes(content)
        assert_state_or_refusal(path, {}, bytes(content[:200]))
