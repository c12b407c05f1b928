"""Plots as SVG inside a page, and as files for a paper."""

import io
import itertools
import os
import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib.style
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from prepcirq.errors import OptionError
from prepcirq.report.style import INK
from prepcirq.runtime.files import write_whole

WIDTH_INCHES = 4.9
_SETTINGS: dict[Any, Any] = {
    "font.size": 10,
    "pdf.fonttype": 42,  # Journals refuse Matplotlib's default, Type 3.
    **dict.fromkeys(["text.color", "axes.labelcolor", "xtick.color", "ytick.color"], INK),
}
# Without a date, the same results give the same bytes.
_METADATA = {
    "svg": dict.fromkeys(["Creator", "Date", "Format", "Type"]),
    "pdf": {"CreationDate": None},
}


class Drawings:
    """The figures of one page, on which every element's id must be unique."""

    def __init__(self, folder: str | os.PathLike[str] | None = None) -> None:
        self._numbers = itertools.count()
        self._folder = None if folder is None else Path(folder)
        if self._folder is not None:
            try:
                self._folder.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise OptionError(
                    f"Cannot keep figures in {folder}: {error.strerror}. Name another folder."
                ) from error

    def draw(
        self, name: str, plot: Callable[[Axes], object], height: float, width: float = WIDTH_INCHES
    ) -> Markup:
        """The plot for the page. If there is a folder, it also gets `name`.svg and `name`.pdf."""
        settings = _SETTINGS | {"svg.hashsalt": str(next(self._numbers))}
        # The page looks the same whatever style the user has set for their own plots.
        with matplotlib.style.context(["default", settings]), warnings.catch_warnings():
            figure = Figure((width, height), dpi=72, layout="constrained")
            plot(figure.subplots())
            if self._folder is not None:
                for kind in _METADATA:
                    write_whole(self._folder / f"{name}.{kind}", _saved(figure, kind))
            # On the page the browser draws the text, with fonts that Matplotlib may lack.
            warnings.filterwarnings("ignore", "Glyph .* missing")
            with matplotlib.rc_context({"svg.fonttype": "none", "savefig.transparent": True}):
                text = _saved(figure, "svg").decode()
        # Matplotlib has escaped all text, so `<` and `>` can only belong to its own tags.
        drawing = re.sub(r'<g id="[^"<]*"', "<g", text[text.index("<svg") :])
        return Markup(re.sub(r"\s*\n\s*", " ", drawing))


def _saved(figure: Figure, kind: str) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format=kind, metadata=_METADATA[kind], dpi=150)
    return content.getvalue()
