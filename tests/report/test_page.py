import ast
import dataclasses
import html.parser
import re
import shlex
from pathlib import Path
from xml.etree import ElementTree

import cirq
import pytest

import prepcirq
from prepcirq.errors import OptionError
from prepcirq.pipeline import compare, prepare
from prepcirq.report import write_report
from prepcirq.simulation import as_observable
from prepcirq.study import read_results, run_study

MARKUP = '</title></svg><script>x</script><img src="x"> $\\bad{$ {{ 7*7 }} &amp; `%s`'
RANKING = ["Noisy fidelity by method", "Error against gates"]
CHIP = [
    "The chosen qubits",
    "The layers on the chip",
    "Target against prepared amplitudes",
    "The circuit",
]
ERRORS = ["Error budget", "Error by qubit", "Fidelity against noise"]
PARTS = [*RANKING, *CHIP, *ERRORS, "Expectation values"]


class Page(html.parser.HTMLParser):
    def __init__(self, results, path, **options):
        super().__init__()
        self.tags, self.attributes, self.text = [], [], ""
        write_report(results, path, **options)
        self.source = path.read_text("utf-8")
        self.feed(self.source)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.text += data

    def values(self, *names):
        return [value for name, value in self.attributes if name in names]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "report.html"


def squeezed(page):
    return " ".join(page.text.split())


def assert_self_contained(page):
    assert not {"script", "link", "img", "iframe"} & set(page.tags)
    ids = page.values("id")
    assert len(ids) == len(set(ids))
    references = page.values("href", "xlink:href", "src") + re.findall(r"url\((.*?)\)", page.source)
    assert {r for r in references if not r.startswith("data:")} <= {f"#{name}" for name in ids}


def test_a_comparison_has_every_part_and_keeps_names_as_text(comparison, path):
    named = dataclasses.replace(
        comparison,
        target=comparison.target.labelled(MARKUP),
        results=(dataclasses.replace(comparison[0], method=MARKUP), comparison[1]),
        skipped={**comparison.skipped, "other": MARKUP},
    )
    observable = dataclasses.replace(as_observable("Z0", 3), text=MARKUP)
    page = Page(named, path, observables=observable, command=["x", MARKUP], inputs={MARKUP: MARKUP})
    assert shlex.split(re.search(r"^x '.*", page.text, re.M)[0]) == ["x", MARKUP]
    assert page.values("aria-label") == PARTS
    assert page.tags.count("svg") == len(PARTS)
    assert_self_contained(page)
    assert f"{MARKUP} ranks first of 2 methods" in page.text
    assert all(f"{result.noisy_fidelity:.4f}" in page.text for result in comparison)
    assert comparison.skipped["symmetric"] in page.text
    assert "Two-qubit gates: " in page.text


def test_a_study_has_every_part_and_lists_its_failures(study, rows, path):
    page = Page(rows, path, rebuild=study.result)
    assert page.values("aria-label") == PARTS + ["An observable against noise"] * 2
    assert "Calibration of 2024-08-16, effort fast, seeds 0, 1" in page.text
    assert_self_contained(page)
    assert "12 scored, 12 failed" in page.text
    assert "The target has 200 qubits" in page.text
    assert "averaged over 2 seeds" in page.text


def test_rows_alone_give_the_rankings_with_names_as_text(rows, path):
    one_scale = rows[rows.noise_scale == 2]
    page = Page(one_scale.assign(target=one_scale.target + MARKUP, reason=MARKUP), path)
    assert page.values("aria-label") == [*RANKING, "Expectation values"]
    assert_self_contained(page)
    assert f"w:3{MARKUP}" in page.text
    assert MARKUP in page.values("title")
    assert "at noise scale 2" in page.text


def test_an_uncalibrated_device_gets_no_noisy_figures(path):
    page = Page(compare("w:3", device="Sycamore23", methods=["schmidt"], effort="fast"), path)
    assert page.values("aria-label") == CHIP
    assert "no calibration" in page.text
    assert not re.search(r"\bnan\b", page.text)


def test_a_comparison_without_a_circuit_says_why(path):
    nothing = compare("0.6|00> + 0.8|11>", methods=["ventura-martinez"])
    assert nothing.skipped["ventura-martinez"] in Page(nothing, path).text


def test_best_is_a_choice_and_never_a_rival(rows_with_best, path):
    rows, built_by = rows_with_best, rows_with_best.built_by[0]
    assert f"The best choice is {built_by}. Next comes long-sun" in squeezed(Page(rows, path))
    assert "1 target, 3 methods" in squeezed(Page(rows, path))

    taken = rows.iloc[[1, 1, 2]].assign(method=["best", "long-sun", "grover"])
    page = Page(taken, path)
    assert "The best choice is long-sun. Next comes grover," in squeezed(page)
    assert page.values("class").count("tag") == 1
    assert "long-sun (best)" in page.text

    # The first release could write such rows.
    beaten = squeezed(Page(rows.iloc[[2, 1]].assign(method=["best", "long-sun"]), path))
    assert "long-sun. In these rows the automatic choice took a circuit by grover." in beaten
    assert "Next comes" not in beaten


def test_a_herald_s_pass_rate_counts_in_the_ranking(rows_with_best, path):
    rows = rows_with_best[2:]
    plain, heralded = rows.itertuples()
    score = heralded.noisy_fidelity * heralded.success_probability
    assert score < plain.noisy_fidelity < heralded.noisy_fidelity
    text = squeezed(Page(rows, path))
    assert "grover ranks first of 2 methods. Next comes grover-heralded" in text
    assert "the noisy fidelity times the herald's pass rate, at noise scale 1" in text
    assert f"{score:.4f}" in text


@pytest.mark.parametrize(
    ("kind", "simulator", "dropped", "words"),
    [
        ("sampled", "stim", 0, "0.5000± 0.002, sampled, twirled noise"),
        ("sampled", "mps", 0.03, "0.5000± 0.002, sampled, 3.0% truncated"),
        ("estimated", "", None, "≈ 0.5000estimated"),
    ],
)
def test_a_fidelity_says_how_it_was_obtained(rows_with_best, path, kind, simulator, dropped, words):
    row = rows_with_best[:1].assign(noisy_fidelity=0.5, standard_error=0.002, simulator=simulator)
    page = Page(row.assign(noisy_fidelity_kind=kind, noisy_truncation_error=dropped), path)
    assert words in page.text
    assert ("0.5000†" in page.text) == (simulator == "stim")


def test_the_call_on_a_page_makes_the_same_result(path):
    device = prepcirq.load_device(noise_scale=2, exclude=[cirq.GridQubit(6, 4)])
    result = prepare("w:3", device=device, method="mps", effort="fast", seed=5, max_infidelity=0.01)
    page = Page(result, path)
    assert "Calibration of 2024-08-16 at noise scale 2, effort fast, seed 5" in page.text
    call = ast.parse(re.search(r"^prepcirq\.prepare\(.*", page.text, re.M)[0]).body[0].value
    options = {keyword.arg: keyword.value for keyword in call.keywords}
    assert ast.unparse(options.pop("exclude")) == "[cirq.GridQubit(6, 4)]"
    options = {name: ast.literal_eval(value) for name, value in options.items()}
    again = prepare(call.args[0].value, exclude=[cirq.GridQubit(6, 4)], **options)
    assert again.summary() == result.summary()


def test_figures_are_saved_inside_their_folder_as_svg_and_pdf(rows_with_best, tmp_path):
    rows, folder = rows_with_best.assign(target="../w:3"), tmp_path / "paper" / "figures"
    write_report(rows, None, figures=folder)
    saved = {file.name: file.read_bytes() for file in tmp_path.rglob("*.*")}
    names = [f"01-w-3-{name}.{kind}" for name in ("gates", "methods") for kind in ("pdf", "svg")]
    assert sorted(saved) == sorted(file.name for file in folder.iterdir()) == names
    assert saved[names[0]].startswith(b"%PDF")
    assert b"Type3" not in saved[names[0]]
    assert ElementTree.fromstring(saved[names[1]]).tag.endswith("svg")
    with pytest.raises(OptionError, match="Name another folder"):
        write_report(rows, None, figures=folder / names[0])


def test_odd_studies_make_pages(rows, path):
    first_format = read_results(Path(__file__).parents[1] / "formats" / "study_results_v1.csv")
    assert "Overview" in Page(first_format[:4], path).text
    assert "0 scored, 12 failed" in Page(rows[rows.status == "failed"], path).text
    plan = {"targets": ["w:3"], "methods": ["best", "long-sun"], "devices": ["Sycamore23"]}
    uncalibrated = Page(run_study(plan | {"effort": "fast"}, workers=1), path)
    assert "By two-qubit gates" in uncalibrated.text
    assert not re.search(r"\bnan\b", uncalibrated.text)


def test_a_circuit_without_gates_or_noise_makes_a_page(path):
    page = Page(prepare("|0>", noise_scale=0, effort="fast"), path, observables="Z0")
    assert "Nothing is lost" in page.text


def test_other_things_are_refused(rows, path):
    for thing in ("results.csv", rows[:0]):
        with pytest.raises(OptionError):
            write_report(thing, path)
    assert not path.exists()
