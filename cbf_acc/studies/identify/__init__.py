"""The truck's actuation, from recorded commands and measured speed."""

from cbf_acc.studies.identify.envelope import Envelope, make_envelope
from cbf_acc.studies.identify.plot import plot_residuals
from cbf_acc.studies.identify.result import Identified, identify

__all__ = ["Envelope", "Identified", "identify", "make_envelope", "plot_residuals"]
