"""Run a campaign's blocks on this machine's cores or on a dask cluster, and keep its place on disk."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from pathlib import Path
from time import monotonic

from cbf_acc.config import Config
from cbf_acc.errors import InputError, SetupError
from cbf_acc.sim.loop import Progress
from cbf_acc.studies.campaign.cases import BLOCK, draw_block
from cbf_acc.studies.campaign.compiler import fingerprint
from cbf_acc.studies.campaign.kernel import OUTCOME, fresh_rig, run_block, run_case
from cbf_acc.studies.campaign.tally import Tally, tally_of
from cbf_acc.studies.workers import cluster, threads

STATE_FILE = "state.json"
SAVE_EVERY = 2.0  # [s]


@dataclass(frozen=True)
class Campaign:
    config: Config
    seed: int = 0

    @cached_property
    def identity(self) -> str:
        """Equal for two campaigns only if their settings, cases and compiled text are."""
        cases, rig = draw_block(self.config, self.seed, 0), fresh_rig(self.config)
        drawn = [cases[name].tolist() for name in cases.dtype.names or ()]
        facts = (self.config.as_dict(), self.seed, drawn, rig, fingerprint(run_case, cases.dtype, OUTCOME, rig))
        return hashlib.sha256(repr(facts).encode()).hexdigest()[:12]


def run_campaign(
    campaign: Campaign,
    runs: int,
    folder: Path,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Tally:
    """The tally of runs 0 to `runs` - 1. What `folder` holds of them is not run again."""
    tally = load_state(campaign, folder)
    if tally.runs > runs:
        raise InputError(
            f"{folder} already holds {tally.runs} runs; ask for that many or more, or change --out"
        )
    folder.mkdir(parents=True, exist_ok=True)
    task = partial(_run_remotely, campaign.identity) if scheduler else run_part
    with cluster(scheduler) if scheduler else threads(workers) as pool:
        saved = monotonic()
        for part in pool.in_order(task, _parts(campaign, tally.runs, runs)):
            tally.add(part)
            # Never saved on the way out: an interrupt can leave the tally half added to.
            if tally.runs == runs or monotonic() - saved >= SAVE_EVERY:
                _save_state(campaign, folder, tally)
                saved = monotonic()
            if progress:
                found = f"{tally.counts['contacts']} contacts, smallest gap {tally.closest[0][0]:.3f} m"
                progress(tally.runs / runs, f"{tally.runs} runs, {found}")
    return tally


def run_part(campaign: Campaign, start: int, stop: int) -> Tally:
    """Runs `start` to `stop` - 1, which lie in one block."""
    block, offset = divmod(start, BLOCK)
    cases = draw_block(campaign.config, campaign.seed, block)[offset : offset + stop - start]
    return tally_of(campaign.config, start, cases, run_block(campaign.config, cases))


def _parts(campaign: Campaign, start: int, runs: int) -> Iterator[tuple[Campaign, int, int]]:
    while start < runs:
        stop = min((start // BLOCK + 1) * BLOCK, runs)
        yield campaign, start, stop
        start = stop


def _run_remotely(identity: str, campaign: Campaign, start: int, stop: int) -> Tally:
    if _identity_here(campaign.config, campaign.seed) != identity:
        raise SetupError("a dask worker runs other code than this machine; install the same cbf_acc and Python")
    return run_part(campaign, start, stop)


@lru_cache(maxsize=8)
def _identity_here(config: Config, seed: int) -> str:
    return Campaign(config, seed).identity


def load_state(campaign: Campaign, folder: Path) -> Tally:
    path = folder / STATE_FILE
    if not path.exists():
        if folder.exists() and any(file.name != f"{STATE_FILE}.new" for file in folder.iterdir()):
            raise InputError(f"{folder} is not empty and holds no campaign; choose another --out")
        return Tally()
    try:
        state = json.loads(path.read_bytes())
        identity, tally = state["identity"], Tally(**state["tally"])
        tally.closest = [(gap, run) for gap, run in tally.closest]
        tally.margins = {kind: {int(k): n for k, n in bins.items()} for kind, bins in tally.margins.items()}
        if sum(sum(bins.values()) for bins in tally.margins.values()) != tally.runs:
            raise ValueError("its counts disagree")
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path} is damaged ({error}); delete {folder} to start again") from error
    if identity != campaign.identity:
        raise InputError(
            f"{folder} holds a campaign with other settings, seed or code; delete it or choose another --out"
        )
    return tally


def _save_state(campaign: Campaign, folder: Path, tally: Tally) -> None:
    draft = folder / f"{STATE_FILE}.new"
    draft.write_text(json.dumps({"identity": campaign.identity, "tally": vars(tally)}))
    draft.replace(folder / STATE_FILE)
