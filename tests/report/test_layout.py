"""Pages stay readable: no label covers another, and nothing is cut off in a real browser."""

import itertools
import shutil

import pytest
from matplotlib.text import Text

from prepcirq.pipeline import compare
from prepcirq.report import drawings, page, write_report

PAGES = ["every method", "wide", "approximate", "10,000 rows"]
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]


@pytest.fixture(scope="module")
def every_method():
    return compare("w:4", effort="fast")


@pytest.fixture(scope="module")
def pages(every_method, wide, approximate, many_rows, tmp_path_factory):
    """For each page, its file and the labels of each of its figures, with their boxes."""
    folder, made = tmp_path_factory.mktemp("pages"), {}
    save, draw, drawn = drawings._saved, Text.draw, {}

    def recording(text, renderer):  # Ticks beyond an axis's ends exist, but are never drawn.
        draw(text, renderer)
        if text.get_visible() and text.get_text():
            drawn[text] = text.get_text(), Text.get_window_extent(text, renderer)

    def measuring(figure, kind):
        drawn.clear()
        content = save(figure, kind)
        made[name][1].append((figure.bbox, list(drawn.values())))
        return content

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Text, "draw", recording)
        patch.setattr(drawings, "_saved", measuring)
        patch.setattr(page, "_MAX_SECTIONS", 2)
        subjects = every_method, wide, approximate, many_rows
        for name, subject in zip(PAGES, subjects, strict=True):
            made[name] = folder / f"{len(made)}.html", []
            asked = ["Z0 Z1", "30 X0 X1"] * (subject is approximate)
            write_report(subject, made[name][0], observables=asked, command=["x" * 300])
    return made


@pytest.mark.parametrize("name", PAGES)
def test_no_label_covers_another_or_leaves_its_figure(pages, name):
    assert len(pages[name][1]) >= 6
    for frame, labels in pages[name][1]:
        assert labels
        pairs = itertools.combinations(labels, 2)
        assert [(a, b) for (a, one), (b, other) in pairs if one.padded(-0.5).overlaps(other)] == []
        inside = frame.padded(1).count_contains
        assert [text for text, box in labels if inside(box.corners()) < 4] == []


def test_every_method_is_named_at_its_point(pages, every_method):
    gates = next(f for _, f in pages["every method"][1] if "error, 1 − noisy fidelity" in dict(f))
    assert len(every_method) >= 15
    assert {result.method for result in every_method} <= set(dict(gates))


def test_a_large_study_makes_a_small_page(pages):
    path = pages["10,000 rows"][0]
    assert "10,000 scored" in path.read_text("utf-8")
    assert "The plots cover all 625" in path.read_text("utf-8")
    assert path.stat().st_size < 10**6


@pytest.fixture(scope="module")
def tab():
    api = pytest.importorskip("playwright.sync_api")
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("There is no chromium on PATH.")
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=QUIET)
        yield browser.new_page()
        browser.close()


@pytest.mark.parametrize("name", PAGES)
def test_a_browser_cuts_nothing_off_without_a_sign(pages, tab, name):
    tab.goto(pages[name][0].as_uri())
    tab.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    for width in (1280, 390):
        tab.set_viewport_size({"width": width, "height": 800})
        assert tab.evaluate("document.documentElement.scrollWidth") <= width
        winners = """[...document.querySelectorAll('.overview td.best, .ranking td:nth-child(2)')]
            .map(cell => cell.getBoundingClientRect().right)"""
        assert max(tab.evaluate(winners), default=0) <= width - 16
        unmarked = """[...document.querySelectorAll('div.scroll:has(table)')].filter(box =>
            box.scrollWidth > box.clientWidth
            && !box.previousElementSibling.matches('.hint')).length"""
        assert tab.evaluate(unmarked) == 0
        assert tab.locator("p.hint").first.is_visible() == (width == 390)
