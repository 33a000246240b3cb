"""What is kept of any number of runs. Its size is fixed, and adding tallies rounds nothing."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from cbf_acc.config import Config
from cbf_acc.studies.campaign.cases import KINDS, Cases
from cbf_acc.studies.campaign.kernel import Outcomes

KEPT = 5  # runs, of the closest and of each kind of finding
BIN = 0.01  # [m]
WIDEST_MARGIN = 30.0  # [m] the last bin takes all beyond
ROUNDING = 1e-3  # [m] under the standstill gap that is put down to the simulation's time step
CONFIDENCE = 0.95

# Inside the envelope, any of these is a fault of the controller. The last three concern the guard alone.
FINDINGS = {
    "contacts": "contacts",
    "under_standstill_gap": "runs under envelope.standstill_gap",
    "false_alarms": "runs in which the guard reported a broken assumption",
    "left_claim": "runs in which the guard gave up its claim",
}


@dataclass
class Tally:
    runs: int = 0
    steps: int = 0
    counts: dict[str, int] = field(default_factory=dict)  # by finding
    examples: dict[str, list[int]] = field(default_factory=dict)  # the first runs with each finding
    closest: list[tuple[float, int]] = field(default_factory=list)  # smallest gap and run
    # For each kind of leader, runs by smallest gap less the standstill gap, in bins rounded down.
    margins: dict[str, dict[int, int]] = field(default_factory=dict)

    def add(self, other: "Tally") -> None:
        self.runs += other.runs
        self.steps += other.steps
        self.closest = sorted(self.closest + other.closest)[:KEPT]
        for name, count in other.counts.items():
            self.counts[name] = self.counts.get(name, 0) + count
            self.examples[name] = sorted(self.examples.get(name, []) + other.examples[name])[:KEPT]
        for kind, bins in other.margins.items():
            own = self.margins.setdefault(kind, {})
            for place, count in bins.items():
                own[place] = own.get(place, 0) + count

    def margin_quantile(self, share: float) -> float:
        """The margin that at least this share of the runs came down to, to a bin's width."""
        bins: Counter[int] = sum(map(Counter, self.margins.values()), Counter())
        places = sorted(bins)
        below = np.cumsum([bins[place] for place in places])
        return round(places[int(np.searchsorted(below, share * self.runs))] * BIN, 6)

    def contact_rate_bound(self) -> float:
        """Clopper and Pearson's one-sided upper bound on the chance of a contact in one such case."""
        from scipy.special import betaincinv

        contacts = self.counts["contacts"]
        if contacts == self.runs:
            return 1.0
        return float(betaincinv(contacts + 1, self.runs - contacts, CONFIDENCE))


def tally_of(config: Config, first_run: int, cases: Cases, outcomes: Outcomes) -> Tally:
    gaps = outcomes["gap_min"]
    margins = gaps - config.envelope.standstill_gap
    found = {  # written so that a NaN counts
        "contacts": ~(gaps > 0.0),
        "under_standstill_gap": ~(margins >= -ROUNDING),
        "false_alarms": outcomes["false_alarm"],
        "left_claim": outcomes["left_claim"],
    }
    places = np.floor(np.minimum(margins, WIDEST_MARGIN) / BIN).astype(np.int64)
    return Tally(
        runs=len(cases),
        steps=int(outcomes["steps"].sum()),
        counts={name: int(mask.sum()) for name, mask in found.items()},
        examples={name: (np.flatnonzero(mask)[:KEPT] + first_run).tolist() for name, mask in found.items()},
        closest=[(float(gaps[run]), first_run + int(run)) for run in np.argsort(gaps, kind="stable")[:KEPT]],
        margins={
            kind: dict(Counter(places[cases["kind"] == number].tolist())) for number, kind in enumerate(KINDS)
        },
    )
