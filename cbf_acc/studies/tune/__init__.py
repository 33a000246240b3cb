"""Choosing the ISSf filter's eps0 and lambda for one truck and a set of leaders."""

from cbf_acc.studies.tune.chart import plot_tuning
from cbf_acc.studies.tune.search import Tuning, tune
from cbf_acc.studies.tune.trial import Trial

__all__ = ["Trial", "Tuning", "plot_tuning", "tune"]
