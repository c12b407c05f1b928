"""The look that the plots share."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import ticker, transforms
from matplotlib.axes import Axes

INK = "#1c2530"
MUTED = "#5b6675"
GREY = "#b4bbc4"
FAINT = "#e3e7ec"
BLUE = "#1763a8"
PALE_BLUE = "#a9c6e0"
ORANGE = "#d4620a"
# After Okabe and Ito's palette, which readers with any colour vision can tell apart.
SERIES = (BLUE, ORANGE, "#009e73", "#cc79a7", "#56b4e9", MUTED)
MARKERS = "osD^vP"


def styled(ax: Axes | None, *, grid: str = "") -> Axes:
    """`ax`, or a new figure's axis, with a light frame and grid lines along the axes in `grid`."""
    if ax is None:
        from matplotlib import pyplot  # Only here, since it picks a window system.

        ax = pyplot.subplots(layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(MUTED)
    ax.tick_params(which="both", color=MUTED)
    ax.set_axisbelow(True)
    for name in grid:
        (ax.xaxis if name == "x" else ax.yaxis).grid(color=FAINT)
    return ax


def literal(text: str, most: int = 32) -> str:
    """A label that leaves room for the plot, and that Matplotlib will not read as a formula."""
    short = text if len(text) <= most else f"{text[: most - 1]}…"
    return "".join(letter if letter.isprintable() else " " for letter in short).replace("$", r"\$")


def size_in_points(ax: Axes) -> np.ndarray:
    return np.array(ax.bbox.size) * 72 / ax.figure.dpi


def legend_below(ax: Axes, handles: Sequence[Any], labels: Sequence[str], most: int = 32) -> None:
    """Under the axis's label, where it can cover no data."""
    texts = [literal(label, most) for label in labels]
    widths, room = [26 + 4.5 * len(text) for text in texts], size_in_points(ax)[0]
    columns = len(texts) if sum(widths) <= room else max(1, int(0.9 * room // max(widths)))
    lowered = transforms.ScaledTranslation(0, -32 / 72, ax.figure.dpi_scale_trans)
    ax.legend(
        handles,
        texts,
        ncols=math.ceil(len(texts) / math.ceil(len(texts) / columns)),
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=ax.transAxes + lowered,
        frameon=False,
        fontsize="small",
        handlelength=1.4,
        columnspacing=1.2,
    )


def error_axis(ax: Axes, name: str, errors: Any) -> None:
    """Makes the axis `name` logarithmic, in percent, and wide enough for two ticks."""
    low, high = min(errors) / 1.6, max(errors) * 1.6
    ax.set(**{f"{name}scale": "log", f"{name}lim": (low, min(high, 1.25))})
    axis = ax.xaxis if name == "x" else ax.yaxis
    few = high / low < (40 if name == "x" else 300)
    axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if few else (1,), numticks=6))
    axis.set_major_formatter(lambda error, _: f"{100 * error:g}%")
    axis.set_minor_formatter(ticker.NullFormatter())


def noise_axis(ax: Axes, scales: Any) -> None:
    if min(scales) > 0 and max(scales) > 20 * min(scales):
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter("{x:g}")
    ax.set_xlabel("noise scale")
