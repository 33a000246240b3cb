"""The fit beside the measurement, and what is left over."""

from pathlib import Path

import numpy as np

from cbf_acc.studies import figures
from cbf_acc.studies.identify.drive import WINDOW
from cbf_acc.studies.identify.model import Actuation, response
from cbf_acc.studies.identify.result import Identified


def plot_residuals(found: Identified, path: Path) -> None:
    """The stretches that were used stand end to end, with a rule between them."""
    fit, stretches = found.fit, found.stretches
    joins = np.cumsum([0.0, *(stretch.ends[-1] - stretch.starts[0] for stretch in stretches)])
    times = np.concatenate(
        [0.5 * (s.starts + s.ends) - s.starts[0] + join for s, join in zip(stretches, joins, strict=False)]
    )
    commanded, residual = response(Actuation(), stretches), fit.measured - fit.modelled
    figure, (top, middle, bottom) = figures.new_figure(3, 1, (9.0, 2.6))
    top.plot(times, commanded, color=figures.GREY, linewidth=1, label="command")
    top.plot(times, fit.measured, ".", color=figures.BLUE, markersize=4, label="measured")
    top.plot(times, fit.modelled, color=figures.RED, linewidth=1, label="fit")
    title = f"Delay {fit.model.delay:.2f} s, lag {fit.model.lag:.2f} s; means over {WINDOW:g} s"
    figures.label(top, "", "Acceleration [m/s²]", title, "lower left")
    middle.sharex(top)
    middle.plot(times, residual, ".", color=figures.BLUE, markersize=4)
    figures.label(middle, "Time in control [s]", "Residual [m/s²]", "Measured less fit")
    for axes in (top, middle):
        axes.vlines(joins[1:-1], 0, 1, transform=axes.get_xaxis_transform(), color="0.6", linestyle=":")
    bottom.plot(fit.modelled, residual, ".", color=figures.BLUE, markersize=4)
    figures.label(
        bottom,
        "Fitted acceleration [m/s²]",
        "Residual [m/s²]",
        "A large pattern here is behaviour that the model lacks",
    )
    figures.save(figure, path)
