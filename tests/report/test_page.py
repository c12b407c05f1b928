import dataclasses
import html.parser
import re

import pytest

from prepcirq.errors import OptionError
from prepcirq.pipeline import compare
from prepcirq.report import write_report

MARKUP = '</title></svg><script>x</script><img src="x"> $\\bad{$ {{ 7*7 }} &amp; `%s`'
PARTS = [
    "Error budget",
    "Noisy fidelity by method",
    "Fidelity against gates",
    "Fidelity against noise",
    "Target against prepared amplitudes",
    "The chosen qubits",
    "The circuit",
]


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
    page = Page(named, path)
    assert page.values("aria-label") == PARTS
    assert page.tags.count("svg") == len(PARTS)
    assert_self_contained(page)
    assert f"{MARKUP} ranks first of 2 methods" in page.text
    assert all(f"{result.noisy_fidelity:.4f}" in page.text for result in comparison)
    assert comparison.skipped["symmetric"] in page.text
    assert "What to change" in page.text


def test_a_study_has_every_part_and_lists_its_failures(study, rows, path):
    page = Page(rows, path, rebuild=study.result)
    assert page.values("aria-label") == PARTS
    assert_self_contained(page)
    assert "12 scored, 12 failed" in page.text
    assert "The target has 200 qubits" in page.text
    assert "averaged over 2 seeds" in page.text


def test_rows_alone_give_the_rankings_with_names_as_text(rows, path):
    one_scale = rows[rows.noise_scale == 2]
    page = Page(one_scale.assign(target=one_scale.target + MARKUP, reason=MARKUP), path)
    assert page.values("aria-label") == PARTS[1:3]
    assert_self_contained(page)
    assert f"w:3{MARKUP}" in page.text
    assert MARKUP in page.values("title")
    assert "at noise scale 2" in page.text


def test_an_uncalibrated_device_gets_no_noisy_figures(path):
    page = Page(compare("w:3", device="Sycamore23", methods=["schmidt"], effort="fast"), path)
    assert page.values("aria-label") == PARTS[4:]
    assert "no calibration" in page.text
    assert not re.search(r"\bnan\b", page.text)


def test_a_comparison_without_a_circuit_says_why(path):
    nothing = compare("0.6|00> + 0.8|11>", methods=["ventura-martinez"])
    assert nothing.skipped["ventura-martinez"] in Page(nothing, path).text


def test_other_things_are_refused(rows, path):
    for thing in ("results.csv", rows[:0]):
        with pytest.raises(OptionError):
            write_report(thing, path)
    assert not path.exists()
