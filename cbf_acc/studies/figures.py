"""One look for every matplotlib figure. No pyplot and no rcParams, so nothing leaks into a user's own plots."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from cbf_acc.errors import InputError, require

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, RED, GREEN, PURPLE, GOLD, SKY, BLACK, GREY = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
    "#000000",
    "#777777",
)
PALETTE = (BLUE, RED, GREEN, PURPLE, GOLD, SKY, BLACK, GREY)
PANEL_SIZE = (4.4, 3.4)  # [in]
FORMATS = (".png", ".svg", ".pdf")
SIGNATURE = "cbf-acc figure"  # in the metadata of each


def new_figure(
    rows: int = 1, columns: int = 1, panel_size: tuple[float, float] = PANEL_SIZE, share_x: bool = False
) -> tuple["Figure", list[Any]]:
    """A figure and its axes, row by row."""
    figure: Figure = require("matplotlib.figure", "Drawing figures").Figure(
        figsize=(columns * panel_size[0], rows * panel_size[1]), layout="constrained"
    )
    panels = list(figure.subplots(rows, columns, squeeze=False, sharex=share_x).flat)
    for axes in panels:
        axes.set_prop_cycle(color=PALETTE)
        axes.grid(color="0.9", linewidth=0.6)
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, panels


def label(axes: Any, x: str, y: str, title: str = "", legend: str | None = "best") -> None:
    """Name the axes, as in "Gap [m]". If anything drawn has a label, a legend goes at `legend`."""
    axes.set(xlabel=x, ylabel=y)
    axes.set_title(title, loc="left", fontsize=10)
    if legend and axes.get_legend_handles_labels()[0]:
        axes.legend(loc=legend, fontsize=8, framealpha=0.9, edgecolor="0.85")


def check_format(path: Path) -> None:
    require("matplotlib", "--plot")
    if path.suffix.lower() not in FORMATS or path.is_dir():
        raise InputError(f"--plot {path} must name a file ending in {', '.join(FORMATS)}")


def save(figure: "Figure", path: Path, dpi: int = 110) -> None:
    """The suffix chooses the format."""
    figure.savefig(path, dpi=dpi, facecolor="white", metadata={"Creator": SIGNATURE})
