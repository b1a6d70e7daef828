"""What all figures share."""

from textwrap import fill

from matplotlib import dates, pyplot
from matplotlib.axes import Axes

# Okabe and Ito's colours, which stay apart for readers with any colour vision.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
GREY = "0.45"
LABEL_WIDTH = 48  # characters in a line beside an axis


def plain(text: str) -> str:
    """The user's text, kept from being read as mathematics or as a hidden legend entry."""
    return text.replace("$", r"\$").replace("_", "\N{ZERO WIDTH SPACE}_", text.startswith("_"))


def axes_or_new(ax: Axes | None) -> Axes:
    return pyplot.subplots(figsize=(8, 4.5), layout="constrained")[1] if ax is None else ax


def finish(ax: Axes, xlabel: str, ylabel: str) -> Axes:
    ax.set_xlabel(plain(xlabel))
    ax.set_ylabel(plain(fill(ylabel, LABEL_WIDTH)))
    if isinstance(locator := ax.xaxis.get_major_locator(), dates.AutoDateLocator):
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))  # Full dates would overlap.
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis="y", color="0.9", linewidth=0.8)
    ax.set_axisbelow(True)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False)
    return ax
