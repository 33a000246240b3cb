"""Running a bag's recorded inputs through the controller again."""

from cbf_acc.studies.check.compare import TOLERANCE, Checked, Difference, check

__all__ = ["TOLERANCE", "Checked", "Difference", "check"]
