"""One figure of ours beside a peer's, from the same run."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    """The ratio is ours over the peer's, or its inverse for `speedup` of a time. Give one target, or none."""

    what: str
    unit: str
    ours: float
    peer_name: str
    peer: float
    at_least: float | None = None
    at_most: float | None = None
    speedup: bool = False
    note: str = ""
    failure: str = ""  # anything else that makes the row miss its target

    @property
    def ratio(self) -> float:
        return self.peer / self.ours if self.speedup else self.ours / self.peer

    @property
    def met(self) -> bool:
        high_enough = self.at_least is None or self.ratio >= self.at_least
        low_enough = self.at_most is None or self.ratio <= self.at_most
        return high_enough and low_enough and not self.failure

    def cells(self) -> dict[str, str]:
        limits = (("at least", self.at_least), ("at most", self.at_most))
        return {
            "what": self.what,
            "ours": f"{self.ours:.3g} {self.unit}",
            "beside": self.peer_name,
            "theirs": f"{self.peer:.3g} {self.unit}",
            "ratio": f"{self.ratio:.3g}x" + " faster" * self.speedup,
            "target": ", ".join(f"{words} {limit:g}x" for words, limit in limits if limit is not None),
            "met": "yes" if self.met else "NO",
            "note": self.failure or self.note,
        }
