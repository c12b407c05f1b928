"""The manual's picture of a report: python -m experiments.report_picture

It needs the playwright package, and chromium on PATH.
"""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

import prepcirq
from experiments.publishing import DOCS
from prepcirq.report import write_report

TARGET = Path(__file__).parent / "targets" / "wide" / "neel_50.npz"
_WIDTH = 1100
_QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]


def main() -> None:
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        raise SystemExit("There is no chromium on PATH. Install it first.")
    result = prepcirq.prepare(TARGET, approximate=True, effort="fast")
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        write_report(result, page := Path(folder) / "report.html")
        browser = playwright.chromium.launch(executable_path=program, args=_QUIET)
        tab = browser.new_page(viewport={"width": _WIDTH, "height": 800})
        tab.goto(page.as_uri())
        bottom = tab.evaluate("document.querySelector('figure').getBoundingClientRect().bottom")
        tab.set_viewport_size({"width": _WIDTH, "height": round(bottom) + 12})
        tab.screenshot(path=DOCS / "figures" / "report.png")


if __name__ == "__main__":
    main()
