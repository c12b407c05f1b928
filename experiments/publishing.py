"""Writes an experiment's table and figure into the manual, so that each figure stands once."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from matplotlib.figure import Figure

from prepcirq.runtime.files import write_whole

DOCS = Path(__file__).parent.parent / "docs"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(
        "| " + " | ".join(str(cell).replace("|", r"\|") for cell in line) + " |" for line in lines
    )


def publish(page: str, name: str, text: str) -> None:
    """Prints `text` and puts it between `<!-- name -->` and `<!-- /name -->` in a docs page."""
    print(text)
    path = DOCS / page
    start, end = f"<!-- {name} -->", f"<!-- /{name} -->"
    block = re.compile(f"{re.escape(start)}.*?{re.escape(end)}", re.DOTALL)
    updated, found = block.subn(lambda _: f"{start}\n{text}\n{end}", path.read_text("utf-8"))
    if not found:
        raise SystemExit(f"{path} has no block {start} ... {end}")
    write_whole(path, updated)


def save_figure(figure: Figure, name: str) -> None:
    figure.savefig(DOCS / "figures" / f"{name}.png", dpi=110, bbox_inches="tight")
