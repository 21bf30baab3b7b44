"""What all plots share: colours, new axes and plain text."""

from matplotlib.axes import Axes

# From the Okabe-Ito palette, which stays distinct for colour-blind readers.
DATA = "#222222"
NULL = "#0072B2"
INTERVAL = "#A6CEE3"
SIGNAL = "#D55E00"
MUTED = "#999999"


def axes_or_new(ax: Axes | None, size: tuple[float, float] = (7.0, 4.2)) -> Axes:
    """Return `ax`, or the axes of a new figure."""
    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(figsize=size, layout="constrained")
        ax.spines[["top", "right"]].set_visible(False)
    return ax


def plain(text: object) -> str:
    """Escape a user's text, so that Matplotlib does not read `$` as mathematics."""
    return str(text).replace("$", r"\$")
