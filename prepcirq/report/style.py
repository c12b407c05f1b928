"""The look that the plots share."""

from matplotlib.axes import Axes

INK = "#1c2530"
MUTED = "#5b6675"
FAINT = "#e3e7ec"
BLUE = "#1763a8"
PALE_BLUE = "#a9c6e0"
ORANGE = "#d4620a"
# After Okabe and Ito's palette, which readers with any colour vision can tell apart.
SERIES = (BLUE, ORANGE, "#009e73", "#cc79a7", "#56b4e9", MUTED)
_MAX_LABEL = 38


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


def literal(text: str) -> str:
    """A label that leaves room for the plot, and that Matplotlib will not read as a formula."""
    short = text if len(text) <= _MAX_LABEL else f"{text[: _MAX_LABEL - 1]}…"
    return short.replace("$", r"\$")
