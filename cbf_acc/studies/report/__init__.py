"""One page, or one table, about recorded runs."""

from cbf_acc.studies.report.export import write_csv
from cbf_acc.studies.report.page import render_page
from cbf_acc.studies.report.run import Run, make_run, verdict_of_all

__all__ = ["Run", "make_run", "render_page", "verdict_of_all", "write_csv"]
