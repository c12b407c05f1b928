import gzip
import io
import pickle
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import scipy.sparse
from PIL import Image

from prepcirq.errors import TargetError, TooLargeError
from prepcirq.targets import Target, as_target
from prepcirq.targets.limits import MAX_FILE_BYTES
from tests.support.reading import assert_reads_as

FORMATS = Path(__file__).parents[2] / "formats"
PIXELS = np.array([[16, 32, 0, 255], [48, 64, 200, 1]], np.uint8)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def workbook(*sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    return book


@pytest.mark.parametrize("array", [PIXELS, np.asfortranarray(PIXELS), PIXELS.astype(">c8") * 1j])
def test_npy_and_npz(array):
    np.save("a.npy", array)
    np.savez_compressed("a.npz", anything=array)
    for name in ("a.npy", "a.npz"):
        assert_reads_as(as_target(name), array.ravel().tolist())


def test_npz_of_tensors_parts_or_a_sparse_vector():
    np.savez("chain.npz", *as_target("|" + "0" * 12 + "> + 2i|" + "1" * 11 + "0>").mps())
    assert_reads_as(as_target("chain.npz"), {"0" * 12: 1, "1" * 11 + "0": 2j})
    np.savez("parts.npz", imag=[0.0, 4.0], real=[3.0, 0.0])
    assert_reads_as(as_target("parts.npz"), [3, 4j])
    scipy.sparse.save_npz("sparse.npz", scipy.sparse.csr_array([[0, 3, 0, 4j]]))
    assert_reads_as(as_target("sparse.npz"), [0, 3, 0, 4j])


def test_pickles_are_never_loaded():
    np.save("objects.npy", np.array([1, {}], object))
    Path("list.pkl").write_bytes(pickle.dumps([1, 0]))
    for name in ("objects.npy", "list.pkl"):
        with pytest.raises(TargetError, match="pickle"):
            as_target(name)


def test_a_header_is_checked_before_memory_is_taken():
    for shape, error, cause in (
        ((2**40,), TooLargeError, "2\\^40"),
        ((8,), TargetError, "cut off"),
    ):
        with open("a.npy", "wb") as file:
            header = {"descr": "<c16", "fortran_order": False, "shape": shape}
            np.lib.format.write_array_header_1_0(file, header)
        with pytest.raises(error, match=cause):
            as_target("a.npy")


def test_a_file_past_the_limit_is_not_read():
    with open("huge.csv", "wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(TooLargeError, match="512 MB"):
        as_target("huge.csv")


@pytest.mark.parametrize("suffix", ["png", "bmp", "tiff", "gif", "pgm"])
def test_greyscale_images_go_row_by_row(suffix):
    image = Image.fromarray(PIXELS)
    image.save(f"grey.{suffix}")
    image.convert("RGB").save(f"rgb.{suffix}")
    for source in (f"grey.{suffix}", f"rgb.{suffix}", image):
        assert_reads_as(as_target(source), PIXELS.ravel().tolist())


def test_images_keep_their_own_levels_and_orientation():
    Path("digit.pgm").write_text("P2\n# sixteen levels\n2 2\n16\n1 3\n7 16\n")
    assert_reads_as(as_target("digit.pgm"), [1, 3, 7, 16])
    Image.fromarray(np.array([[1, 300], [65535, 0]], np.uint16)).save("deep.png")
    assert_reads_as(as_target("deep.png"), [1, 300, 65535, 0])
    upside_down = Image.Exif()
    upside_down[0x0112] = 3
    Image.fromarray(PIXELS).save("turned.png", exif=upside_down)
    assert_reads_as(as_target("turned.png"), PIXELS.ravel()[::-1].tolist())


@pytest.mark.parametrize(
    ("colour", "cause"), [((9, 0, 0, 255), "colour"), ((9, 9, 9, 0), "transp")]
)
def test_other_images_are_refused(colour, cause):
    Image.new("RGBA", (2, 2), colour).save("a.png")
    with pytest.raises(TargetError, match=cause):
        as_target("a.png")


def test_workbooks():
    rows = [["Run 3"], [], ["State", "Amplitude"], [1, 1.125], [110, -500]]
    book = workbook([["Notes"]], rows)
    book.save("a.xlsx")
    assert_reads_as(as_target("a.xlsx", qubits=3), {"001": 1.125, "110": -500})
    book.worksheets[-1]["A4"].number_format = "000"
    book.save("a.xlsx")
    assert_reads_as(as_target("a.xlsx"), {"001": 1.125, "110": -500})
    workbook(rows, rows).save("a.xlsx")
    with pytest.raises(TargetError, match="both hold numbers"):
        as_target("a.xlsx")


def test_gzip_and_standard_input(monkeypatch):
    Path("a.txt.gz").write_bytes(gzip.compress(b"3\n4\n"))
    assert_reads_as(as_target("a.txt.gz"), [3, 4])
    np.save(saved := io.BytesIO(), [3, 4j])
    for content in (saved.getvalue(), "3|0⟩ + 4i|1⟩".encode("utf-16")):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(content)))
        assert_reads_as(as_target("-"), [3, 4j])


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("stat.csv", "stat.csv: There is no such file. Did you mean 'state.csv'"),
        (".", "directory"),
        ("ghz5", "ghz:5"),
        ("0101", r"\|0101>"),
        (" ", "empty"),
    ],
)
def test_what_is_not_a_file_gets_a_hint(source, cause):
    Path("state.csv").touch()
    with pytest.raises(TargetError, match=cause):
        as_target(source)


@pytest.mark.parametrize("text", ["3,-4", "3 -4", "[3, -4]", '{"0": 3, "1": -4}', "3\n-4"])
def test_numbers_can_be_given_in_place(text):
    assert_reads_as(as_target(text), [3, -4])


@pytest.mark.parametrize("source", ["random:6", "random:80,terms=9", "|1> - 1e-200i|0>", "-|1>"])
def test_the_target_format_keeps_every_bit(source):
    target = as_target(source)
    Path("a.json").write_text(target.to_json())
    assert dict(as_target("a.json").terms()) == dict(target.terms())


def test_stored_formats_still_open():
    assert_reads_as(as_target(FORMATS / "target.json"), {"001": 0.6, "110": -0.8j})
    records = FORMATS / "target_records_v1"
    for form in ("dense", "sparse", "symmetric", "mps", "stabilizer"):
        target = as_target(records / f"{form}.json")
        assert isinstance(target, Target) and target.form == form
        assert_reads_as(target, {"000": 1, "111": 1j})
