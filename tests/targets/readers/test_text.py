import io
import itertools

import numpy as np
import pandas as pd
import pytest

from prepcirq.errors import TargetError
from prepcirq.targets import as_target
from tests.support.reading import assert_reads_as

COMPLEX = [0.3 - 0.4j, 0, -0.5, 0.1 + 0.7j]
REAL = [0.1, -0.25, 0, 0.4]
TERMS = {"001": 0.6, "110": -0.8}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "state.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return as_target(path, **options)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "0.1\n-0.25\n0\n0.4\n",
        "0.1 -0.25 0 0.4",
        "0.1, -0.25, 0, 0.4,",
        "0.1,\n-0.25,\n0,\n0.4",
        "0,1;-0,25;0;0,4",
        "0,1 -0,25 0 0,4",
        "0,1, -0,25, 0, 0,4",
        '"0,1","-0,25","0","0,4"',
        "0,1\n-0,25\n0\n0,4",
        "Amplitude\n1,00E-01\n-2,50E-01\n0,00E+00\n4,00E-01",
        "Run 3, second attempt\n\namplitude\n0.1\n\n-0.25\n0\n0.4\n\n",
        "# made by hand\n0.1  # first\n−0.25\n0\n.4",
        "10%\n-25%\n0%\n40 %",
        "1/10\n-1/4\n0\n2/5",
        "1.0D-01\n-2.5d-1\n0.D0\n4.D-1",
        "100\n-250\n0\n400\nTotal",
        "1,000.0\n-2,500.0\n0.0\n4,000.0",
        "1.000,0;-2.500,0;0;4.000,0",
        "1\u00a0000\n-2\u00a0500\n0\n4\u00a0000",
        "0,0.1\n1,-0.25\n2,0\n3,0.4",
        "1\t0.1\n2\t-0.25\n3\t0\n4\t0.4",
        "index,amplitude\n3,0.4\n0,0.1\n2,0\n1,-0.25",
        '"","x"\n"1",0.1\n"2",-0.25\n"3",0\n"4",0.4',
        "x,amplitude\n-1.5,0.1\n-0.5,-0.25\n0.5,0\n1.5,0.4",
        "a,b,c,d\n0.1,-0.25,0,0.4",
        "amplitudes,0.1,-0.25,0,0.4",
        "psi = 0.1 -0.25 0 0.4",
        "00,01,10,11\n0.1,-0.25,0,0.4",
        "q0,q1,amplitude\n1,1,0.4\n0,0,0.1\n0,1,-0.25",
        "[0.1, -0.25, 0, 0.4]",
        "[0.1 -0.25 0 0.4]",
        "(0.1, -0.25, 0, 0.4)",
        "psi = [0.1; -0.25; 0; 0.4];",
        "[0.1 -0.25 0 0.4]'",
        "[[0.1], [-0.25], [0], [0.4]]",
        '["0.1", "-1/4", 0, 0.4]',
        "[np.float64(0.1), np.float64(-0.25), np.int64(0), np.float64(0.4)]",
        "array([ 0.1 , -0.25,  0.  ,\n  0.4 ], dtype=float32)",
        "{1/10, -1/Sqrt[16], 0, 4.`16*^-1}",
        '{"name": "mine", "amplitudes": [0.1, -0.25, 0, 0.4]}',
        "ans =\n\n  Columns 1 through 3\n\n    0.1000   -0.2500     0\n\n"
        "  Column 4\n\n    0.4000\n",
        "v =\n\n   1.0e+03 *\n\n    0.1000\n   -0.2500\n         0\n    0.4000\n",
    ],
)
def test_real_vectors(read, text):
    assert_reads_as(read(text), REAL)


@pytest.mark.parametrize(
    "text",
    [
        "0.3-0.4i,0+0i,-0.5+0i,0.1+0.7i",
        " (3.0e-01-4.0e-01j)\n (0.0e+00+0.0e+00j)\n (-5.0e-01+0.0e+00j)\n (1.0e-01+7.0e-01j)",
        "(0.3+-0.4j) 0j (-0.5+0j) (0.1+0.7j)",
        "   0.3000 - 0.4000i   0.0000 + 0.0000i  -0.5000 + 0.0000i   0.1000 + 0.7000i",
        "0.3 - 0.4im\n0.0 + 0.0im\n-0.5 + 0.0im\n0.1 + 0.7im",
        "0.3 - 0.4*I\n0\n-0.5\n0.1 + 0.7 I",
        "0.3-j0.4\n0\n-0.5\n0.1+j0.7",
        "0,3-0,4i\n0\n-0,5\n0,1+0,7i",
        "0,3-0,4i;0;-0,5;0,1+0,7i",
        "{0.3 - 0.4 I, 0, -5.*^-1, Complex[0.1, 0.7]}",
        "[(0.3-0.4j), 0j, (-0.5+0j), (0.1+0.7j)]",
        "[0.3-0.4i 0 -0.5 0.1+0.7i]",
        "[[0.3, -0.4], 0, -0.5, [0.1, 0.7]]",
        "[[0.3, -0.4], [0, 0], [-0.5, 0], [0.1, 0.7]]",
        "(0.3,-0.4)\n(0,0)\n(-0.5,0)\n(0.1,0.7)",
        '{"real": [0.3, 0, -0.5, 0.1], "imag": [-0.4, 0, 0, 0.7]}',
        '[{"re": 0.3, "im": -0.4}, {"re": 0, "im": 0},'
        ' {"re": -0.5, "im": 0}, {"re": 0.1, "im": 0.7}]',
        '{"00": "0.3-0.4j", "10": -0.5, "11": {"re": 0.1, "im": 0.7}}',
        "Real,Imag\n0.3,-0.4\n0,0\n-0.5,0\n0.1,0.7",
        "Real,Imag\n-,-\n0.3,-0.4\n0,0\n-0.5,0\n0.1,0.7",
        "Imag,Real\n-0.4,0.3\n0,0\n0,-0.5\n0.7,0.1",
        "# im re\n-0.4 0.3\n0 0\n0 -0.5\n0.7 0.1",
        "Realteil;Imaginärteil\n0,3;-0,4\n0;0\n-0,5;0\n0,1;0,7",
        "Real part   Imaginary part\n0.3 -0.4\n0 0\n-0.5 0\n0.1 0.7",
        "0.3 -0.4\n0 0\n-0.5 0\n0.1 0.7",
        "0 0.3 -0.4\n1 0 0\n2 -0.5 0\n3 0.1 0.7",
        "00,0.3,-0.4\n10,-0.5,0\n11,0.1,0.7",
        "real,0.3,0,-0.5,0.1\nimag,-0.4,0,0,0.7",
        "#,state,re,im,probability\n1,00,0.3,-0.4,0.25\n2,10,-0.5,0,0.25\n3,11,0.1,0.7,0.5",
    ],
)
def test_complex_vectors(read, text):
    assert_reads_as(read(text), COMPLEX)


@pytest.mark.parametrize(
    "text",
    [
        "state,amplitude\n001,0.6\n110,-0.8",
        "001,0.6\n110,-0.8",
        "001 0.6\n110 -0.8",
        "001 0,6\n110 -0,8",
        "001: 0.6\n110: -0.8",
        "0.6,001\n-0.8,110",
        "amplitude\tbitstring\n0.6\t001\n-0.8\t110",
        "|001>,0.6\n|110>,-0.8",
        "|001⟩ 0.6\n|110⟩ -0.8",
        "0.6 |001>\n-0.8 |110>",
        "My state\n|psi> = 0.6|001> - 0.8|110>\n",
        "'001,0.6\n'110,-0.8",
        'state,amplitude\n="001",0.6\n="110",-0.8',
        "0b001,0.6\n0b110,-0.8",
        "```csv\n001,0.6\n110,-0.8\n```",
        '"state,amplitude"\n"001,0.6"\n"110,-0.8"',
        "state,amplitude;;\n001,0.6;;\n110,-0.8;;",
        "state,amplitude\n,-\n001,0.6\n110,-0.8",
        "sqrt(0.36) *\n|001> - 0.8|110>",
        "sep=;\nstate;amplitude\n001;0,6\n110;-0,8",
        "Zustand für Lauf 3\r\n\r\nState;Amplitude\r\n001;0,6\r\n110;-0,8\r\n;\r\n",
        "3 qubits;;\n2024-05-01;;\n;;\n;State;Amplitude\n;001;0,6\n;;\n;110;-0,8\n;Sum;-0,2",
        "Basis;Gewicht\n001;0,6\n110;-0,8",
        "foo,bar\n001,0.6\n110,-0.8",
        ",state,amplitude,remark\n0,001,0.6,first one\n1,110,-0.8,",
        'name,state,amplitude\nfirst,001,0.6\n"second, last",110,-0.8',
        "state,amplitude\n001,0.6\nstate,amplitude\n110,-0.8",
        "state,001,110\namplitude,0.6,-0.8",
        "state,magnitude,phase (deg)\n001,0.6,0\n110,0.8,180",
        "state,abs,phase\n001,0.6,0\n110,0.8,pi",
        "| state | amplitude |\n|---|---|\n| 001 | 0.6 |\n| 110 | -0.8 |",
        '{"001": 0.6, "110": [-0.8, 0]}',
        "{'001': 0.6, '110': (-0.8+0j),}",
        '// mine\n{\n"001": 0.6, // first\n/* then */ "110": -0.8\n}',
        '{"|001>": 0.6, "|110>": -0.8}',
        '{"001" -> 0.6, "110" -> -0.8}',
        "[('001', 0.6), ('110', -0.8)]",
        '[{"state": "001", "amplitude": 0.6}, {"state": "110", "amplitude": -0.8}]',
        '{"state": "001", "amplitude": 0.6}\n{"state": "110", "amplitude": -0.8}',
    ],
)
def test_bitstrings_with_amplitudes(read, text):
    assert_reads_as(read(text), TERMS)


@pytest.mark.parametrize(
    "encoding",
    [
        "utf-8",
        "utf-8-sig",
        "utf-16",
        "utf-16-le",
        "utf-16-be",
        "utf-32",
        "utf-32-be",
        "cp1252",
        "mac-roman",
        "cp850",
    ],
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_any_usual_encoding(read, encoding, newline):
    text = newline.join(["Zustand für Lauf 3", "État;Amplitude", "001;0,6", "110;-0,8", ""])
    assert_reads_as(read(text.encode(encoding)), TERMS)


@pytest.mark.parametrize("dtype", [float, complex])
def test_whatever_numpy_and_pandas_write(read, dtype):
    generator = np.random.default_rng(3)
    vector = generator.normal(size=32).round(2).view(dtype)[:16]
    texts = [str(vector), repr(vector), str(vector.tolist()), str(list(vector))]
    texts += [str(vector.reshape(4, 4)), repr(vector.reshape(4, 4)), str(vector[:, None])]
    for shape, delimiter in itertools.product([(16,), (1, 16), (4, 4)], " ,\t;"):
        np.savetxt(saved := io.StringIO(), vector.reshape(shape), delimiter=delimiter, header="v")
        texts.append(saved.getvalue())
    frames = [pd.Series(vector), pd.DataFrame(vector.reshape(4, 4))]
    frames.append(pd.DataFrame({"re": vector.real, "im": vector.imag}))
    for frame, index in itertools.product(frames, [True, False]):
        texts += [frame.to_csv(index=index), frame.to_csv(index=index, sep=";", decimal=",")]
    for text in texts:
        assert_reads_as(read(text), list(vector))


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("0.6 -0.8j", {}, [3, -4j]),
        ("{1.5*^-3 + 0.2*I, 0.3 - 0.4 I}", {}, [0.0015 + 0.2j, 0.3 - 0.4j]),
        ("0,0.6\n1,0.8", {}, [3, 4]),
        ("1,0.6\n0,0.8", {}, [4, 3]),
        ("0,6\n0,8", {}, [3, 4]),
        ("001,1", {}, {"001": 1}),
        ("001,360\n110,640", {"probabilities": True}, {"001": 3, "110": 4}),
        ('state,count\n01,"1,600"\n10,900', {"probabilities": True}, [0, 4, 3, 0]),
        ("state,amplitude\n1,0.6\n110,-0.8", {"qubits": 3}, TERMS),
        ("state,amplitude\n1.0,0.6\n110.0,-0.8", {"qubits": 3}, TERMS),
        ("1,0.6\n110,-0.8", {"qubits": 3}, TERMS),
        ("1,0.6\n11,-0.8", {"qubits": 3, "little_endian": True}, {"100": 3, "110": -4}),
        ("1,0.6\n6,-0.8", {"qubits": 3}, TERMS),
        ("index,amplitude\n1,0.6\n6,-0.8", {"qubits": 3}, TERMS),
        ('{"1": 0.6, "6": -0.8}', {"qubits": 3}, TERMS),
        ('{"0x1": 0.6, "0x6": -0.8}', {"qubits": 3}, TERMS),
        ("state,amplitude\n1,0.6\n10,0.8", {"qubits": 4}, {"0001": 3, "0010": 4}),
        ("1,2\n3,4", {"layout": "rows"}, [1, 2, 3, 4]),
        ("1,2\n3,4", {"layout": "pairs"}, [1 + 2j, 3 + 4j]),
        ("1,2\n3,4", {"decimal": "comma"}, [1.2, 3.4]),
        ("1 2 3\n4", {"layout": "rows"}, [1, 2, 3, 4]),
        ("1;2;3\n4;5;6", {"pad": True}, [1, 2, 3, 4, 5, 6, 0, 0]),
        ("1.200;500", {"decimal": "comma"}, [12, 5]),
        ("1.200;500", {"decimal": "point"}, [1.2, 500]),
        (
            "1,0,0,0\n2,0,0,0\n3,0,0,0\n4,0,0,5",
            {},
            [1, 0, 0, 0, 2, 0, 0, 0, 3, 0, 0, 0, 4, 0, 0, 5],
        ),
        ("0,0,0,0\n0,10,11,0", {}, [0, 0, 0, 0, 0, 10, 11, 0]),
        ("XX\nZZ\n", {}, [1, 0, 0, 1]),
        ("0,1,10,11\n0.1,0.2,0.3,0.4", {"qubits": 2}, [1, 2, 3, 4]),
        ("+XX\n-ZZ\n", {}, [0, 1, 1, 0]),
        ('{"stabilizers": ["XX", "-ZZ"]}', {}, [0, 1, 1, 0]),
        ('{"graph": [[0, 1]]}', {}, [1, 1, 1, -1]),
        ('{"symmetric": [1, 0, [0, 2]]}', {}, [1, 0, 0, 2j]),
        ('{"mps": [[[[1, 0], [0, 2]]], [[[0], [1]], [[0], ["1j"]]]]}', {}, [0, 1, 0, 2j]),
    ],
)
def test_options_and_other_shapes(read, text, options, expected):
    assert_reads_as(read(text, **options), expected)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("state,amplitude\n", "empty"),
        ("[]", "empty"),
        ("0\n0\n", "zero"),
        ("1\n2\n3\n4\n5\n6\n", "6 of the 8 amplitudes.*--pad"),
        ("state,amplitude\n001,0.6\n010,\n110,-0.8", "line 3, a value is missing"),
        ("state,amplitude\n001,0.6\n010\n110,-0.8", "line 3, a value is missing"),
        ("state,amplitude\n001,0.6\n,0.1\n110,-0.8", "line 3"),
        ("001,\n010,0.1\n110,-0.8", "line 1"),
        ("re,im\n0.1,\n0.2,", "line 2, a value is missing"),
        ("re,im\n-,-\n0.1,0\n0.2,0\n0.3,0", "line 2"),
        ("0.1,,0.2", "missing"),
        ("0.1\n\n0.2\n0.3", "line 2, a value seems to be missing"),
        ("0.5\nnan\n0.5\n0.5", "line 2, 'nan'"),
        ("NaN\n0.5\n0.5", "line 1, 'NaN'"),
        ("#DIV/0!\n0.5\n0.5", "line 1"),
        ("0.5\n0.5\n#N/A", "line 3"),
        ("0.5\n0.5\n-inf", "line 3"),
        ("0.5\n1e999", "line 2.*1e308"),
        ("0.5\n0.5\noops", "line 3"),
        ("0.5x\n0.5\n0.5", "line 1"),
        ("O01,0.6\n010,0.1\n110,-0.8", "line 1"),
        ("0.6\n(0.8)", "negative"),
        ("0.6\n2024-01-02", "line 2"),
        ("0.6\n1/2/2024", "line 2"),
        ("001\n110", "bitstring"),
        ("HH,0.6\nVV,0.8", "'HH'"),
        ("state,amplitude\n01,0.6\n10,0.8\n01,0.1", r"'01' \(line 4\) repeats '01' \(line 2\)"),
        ("state,amplitude\n1,0.6\n110,-0.8", "--qubits"),
        ("1,0.6\n110,-0.8", "--qubits"),
        ("state,amplitude\n1.1E+11,0.6\n1E+11,-0.8", "not a bitstring"),
        ("state,amplitude\n001,0,6\n110,-0,8", "line 2.*more cells"),
        ("index,amplitude\n1,0.6\n6,-0.8", "--qubits"),
        ("1,0.6\n6,0.1\n3,0.2\n7,0.3", "--qubits"),
        ("1,2\n3,4", "--decimal"),
        ("0.6 0.1\n0.2 0.8", "--layout"),
        ("x,y\n0.5,0.1\n1.5,0.2\n2.5,0.3\n3.5,0.4", "'x', 'y'"),
        ("state,amplitude,amplitude\n0,1,2\n1,3,4", "both"),
        ("state,abs,phase\n0,1,0\n1,1,90", "deg"),
        ("1.200;500", "--decimal"),
        ('state,value\n01,"1,600"\n10,900', "--decimal"),
        ('amplitude\n""\n0.6\n0.8', "line 2, a value is missing"),
        ("001 - 0.6i\n110 + 0.8i", "line 1"),
        ("[1 1i]'", "follows the closing bracket"),
        ("Real amplitudes\n0 0.6\n1 0.8", "not clear"),
        ("real,other\n0.6,0.1\n0.8,0.2", "'other'"),
        ('state,amplitude\n001,"0.6\n110,-0.8\n', "line 2.*quotation"),
        ("[0.1 0.2 ... 0.3 0.4]", "left out"),
        ('{"01": 0.6,\n"10": 0.8,\n"01": 0.1}', "line 3.*'01' is repeated from line 1"),
        ('{"01": 0.6,\n"10": NaN}', "line 2"),
        ('{"01": 0.6,\n"10": null}', "line 2"),
        ('{"01": 0.6,\n"10": }', "line 2"),
        ('{"01": 0.6\n"10": 0.8}', "line 2"),
        ('{"01": 0.6, "10": [1, 2, 3]}', "'10'"),
        ('{"01": 0.6, "1x": 1}', "'1x'"),
        ('{"01": 0.6,\n"10": 0.8', "never closed"),
        ("[0.6,, 0.8]", "missing"),
        ("[[1, 2, 3], [4]]", "equal length"),
        ('{"cirq_type": "Circuit", "moments": []}', "at least 1 qubit"),
        ("\x00\x01\x02binary", "not text"),
    ],
)
def test_broken_and_ambiguous_files_name_the_cause(read, text, cause):
    with pytest.raises(TargetError, match=f"state.txt: .*{cause}"):
        read(text)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("0.3 -0.4\n0 0\n-0.5 0\n0.1 0.7", "real and imaginary"),
        ("1 2 3 4\n5 6 7 8", "2 × 4 array row by row"),
        ("0,6\n0,8", "decimal marks"),
        ("Run 3\n0.6\n0.8", "Skipped line 1"),
        ("x,amplitude\n-1.5,0.6\n-0.5,0.8", "Left out the column 'x'"),
        ("state,probability\n0,0.6\n1,0.8", "--probabilities"),
    ],
)
def test_every_guess_is_noted(read, text, note):
    assert any(note in each for each in read(text).notes)
