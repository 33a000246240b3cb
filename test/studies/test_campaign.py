import json
import os
import signal
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.stats import binom

from cbf_acc import CbfAccError, Config
from cbf_acc.control.claim import guard
from cbf_acc.sim.loop import simulate
from cbf_acc.sim.moves import STEP, Move, scripted
from cbf_acc.sim.scenario_file import load_scenario
from cbf_acc.studies.campaign import runner
from cbf_acc.studies.campaign.cases import KINDS, draw_block
from cbf_acc.studies.campaign.kernel import OUTCOME, fresh_rig, run_block, run_case
from cbf_acc.studies.campaign.results import case_file
from cbf_acc.studies.campaign.runner import Campaign, run_campaign, run_part
from cbf_acc.studies.campaign.tally import Tally, tally_of

pytest.importorskip("llvmlite")

UNGUARDED = Campaign(Config.load(overrides={"filter.guard": False}), seed=3)
WIDE = {
    "delay_min": 0.1,
    "delay_max": 1.1,
    "lag_min": 0,
    "bias_max": 0.7,
    "speed_error": 0.4,
    "lead_brake_max": 4,
}
CONFIGS = {
    "default": Config(),
    "paper": Config.load("paper"),
    "loaded": Config.load("loaded", {"ccc.v_max": 28, "sim.radio": "perfect"}),
    "wide": Config.load(overrides={"envelope": WIDE, "filter.mode": "none"}),
}


@pytest.mark.parametrize("name", CONFIGS)
def test_the_compiled_loop_equals_python_on_the_written_case(name, tmp_path):
    campaign = Campaign(CONFIGS[name], seed=1)
    steps = run_block(campaign.config, draw_block(campaign.config, 1, 0)[:12])["steps"]
    for run in range(12):
        text, gap_min = case_file(campaign, run)
        (tmp_path / "case.yaml").write_text(text)
        case = load_scenario(tmp_path / "case.yaml")
        summary = simulate(case.config, case.scenario)
        assert summary.gap_min == pytest.approx(gap_min, abs=1e-9)
        assert sum(summary.decided_by.values()) == steps[run]


@pytest.mark.parametrize("name", CONFIGS)
def test_compiling_changes_no_bit_of_an_outcome(name):
    config = CONFIGS[name]
    cases, expected = draw_block(config, 4, 0)[:30], np.zeros(30, OUTCOME)
    for case, outcome in zip(cases.view(np.recarray), expected.view(np.recarray), strict=True):
        run_case(case, outcome, fresh_rig(config))
    assert run_block(config, cases).tolist() == expected.tolist()


@pytest.mark.parametrize("name", ["default", "loaded", "wide"])
def test_the_guard_keeps_every_promise(name):
    assert not any(run_part(Campaign(CONFIGS[name], seed=2), 0, 1000).counts.values())


@pytest.mark.parametrize("name", ["default", "wide"])
def test_cases_fill_the_envelope_and_never_leave_it(name):
    config = CONFIGS[name]
    cases, e = draw_block(config, 0, 0), config.envelope
    bias = pytest.approx(e.bias_max + 9.81 * 0.025, abs=1e-4)
    own, leader = max(e.speed_error, 0.2), max(e.speed_error, 0.25)
    varied = cases["variations"]
    assert (-cases["bias"].min(), cases["bias"].max()) == (bias, bias)
    ends = {
        "delay": (e.delay_min, e.delay_max),
        "lag": (e.lag_min, e.lag_max),
        "gain": (e.gain_min, e.gain_max),
        "gap_offset": (-e.gap_error, e.gap_error),
        "speed_offset": (-own, own),
        "lead_speed_offset": (-leader, leader),
        "speed": (0, config.ccc.v_max),
    }
    assert {key: (cases[key].min(), cases[key].max()) for key in ends} == ends
    others = {key: ends[key] for key in ("delay", "lag", "gain")} | {
        "bias": (cases["bias"].min(), cases["bias"].max()),
        "wheel_scale": (-0.02, 0.02),
        "wheel_slip": (0, 0.15 / e.brake_min),
        "wheel_blind_speed": (0, 1.2),
        "stall_length": (0.02, 0.5),
        "wheel_period": (0.02, 0.3),
    }
    assert {key: (varied[key].min(), varied[key].max()) for key in others} == others
    wheel_error = cases["speed_offset"] + varied["wheel_offset"]
    assert (wheel_error.min(), wheel_error.max()) == pytest.approx((-leader, leader))
    assert (varied["brake"].min(), cases["report_period"].max()) == (e.brake_min, 1.0)
    shares = [(varied[key] < 30).mean() for key in ("gnss_until", "stall_start", "change_start")]
    assert shares == pytest.approx([0.4, 0.3, 0.5], abs=0.05)
    assert (cases["brake"].min(), set(cases["kind"])) == (e.brake_min, set(range(len(KINDS))))
    assert (np.diff(cases["moves"][:, :, 0]) >= 0).all()
    leaders = [scripted("", c["lead_speed"], [*map(Move._make, c["moves"])], 30).speeds for c in cases[:150]]
    accels = np.diff(leaders) / STEP
    assert (accels.min(), accels.max()) == pytest.approx((-e.lead_brake_max, config.filter.lead_accel_max))


@pytest.mark.parametrize("term", ["wheel_scale_error", "wheel_slip_max", "wheel_blind_speed", "grade_error"])
def test_a_guard_without_one_term_of_the_envelope_fails_the_cases_drawn_with_it(term):
    config = CONFIGS["default"].updated({"filter.mode": "none"})
    cases, unaware = draw_block(config, 0, 0), config.updated({f"envelope.{term}": 0.0})
    assert any(tally_of(unaware, 0, cases, run_block(unaware, cases)).counts.values())


def test_every_finding_can_be_found():
    """The trucks are slower than the guard is told, and half the leaders overstate their speed."""
    config = CONFIGS["default"].updated({"filter.mode": "none"})
    cases = draw_block(config, 0, 0)[:400]
    cases["delay"] = 1.5
    cases["lead_speed_offset"][::2] = 20.0
    assert all(tally_of(config, 0, cases, run_block(config, cases)).counts.values())


@pytest.mark.parametrize(("contacts", "runs"), [(0, 1_000_000), (7, 200)])
def test_the_bound_is_the_rate_that_would_seldom_give_so_few_contacts(contacts, runs):
    bound = Tally(runs=runs, counts={"contacts": contacts}).contact_rate_bound()
    assert binom.cdf(contacts, runs, bound) == pytest.approx(0.05)


def test_quantiles_and_closest_runs_are_those_of_the_runs(tmp_path):
    config = UNGUARDED.config
    gaps = np.concatenate([run_block(config, draw_block(config, 3, block))["gap_min"] for block in (0, 1)])[
        :1500
    ]
    tally = run_campaign(UNGUARDED, 1500, tmp_path)
    assert tally.counts["contacts"] == (gaps <= 0).sum() > 0
    assert [run for _, run in tally.closest] == np.argsort(gaps)[:5].tolist()
    assert tally.margin_quantile(0.5) == pytest.approx(np.sort(gaps)[749] - 1.0, abs=0.01)


def test_results_depend_on_the_seed_alone(tmp_path):
    one, three = (run_campaign(UNGUARDED, 2500, tmp_path / str(count), workers=count) for count in (1, 3))
    assert one == three != run_campaign(Campaign(UNGUARDED.config, seed=4), 2500, tmp_path / "other")


def test_an_interrupted_campaign_resumes_and_a_finished_one_extends(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(runner, "SAVE_EVERY", 0.0)
    with pytest.raises(KeyboardInterrupt):  # with a billion runs queued at once, it would never get there
        run_campaign(UNGUARDED, 10**9, tmp_path / "a", workers=1, progress=interrupt)
    shares = []
    run_campaign(UNGUARDED, 1600, tmp_path / "a", progress=lambda share, _: shares.append(share))
    assert shares == [1.0]
    assert run_campaign(UNGUARDED, 2200, tmp_path / "a") == run_campaign(UNGUARDED, 2200, tmp_path / "b")


def test_a_folder_is_never_mixed_or_overwritten(tmp_path, monkeypatch):
    run_campaign(UNGUARDED, 10, tmp_path / "a")
    with pytest.raises(CbfAccError, match="already holds 10"):
        run_campaign(UNGUARDED, 5, tmp_path / "a")
    with pytest.raises(CbfAccError, match="not empty"):
        run_campaign(UNGUARDED, 10, tmp_path)
    with pytest.raises(CbfAccError, match="other settings"):
        run_campaign(Campaign(Config(), seed=3), 20, tmp_path / "a")
    monkeypatch.setattr(guard, "ROUNDING", 2e-6)
    with pytest.raises(CbfAccError, match="or code"):
        run_campaign(Campaign(UNGUARDED.config, seed=3), 20, tmp_path / "a")
    (tmp_path / "a" / "state.json").write_text("{")
    with pytest.raises(CbfAccError, match="damaged"):
        run_campaign(UNGUARDED, 10, tmp_path / "a")


def test_the_command_reports_contacts_that_replay(cli, tmp_path):
    words = ("campaign", "--runs", "3e2", "--out", tmp_path / "out", "--junit", tmp_path / "report.xml")
    status, out, _ = cli(*words, "--config", "paper", "--json")
    result = json.loads(out)
    assert (status, result["runs"], result["contacts"] > 0) == (1, 300, True)
    assert Path(result["plot"]).read_bytes().startswith(b"\x89PNG")
    assert ElementTree.parse(tmp_path / "report.xml").find(".//testcase[failure]").get("name") == "contacts"
    status, out, _ = cli("simulate", "--scenario", result["worst"][0]["file"], "--json")
    assert (status, json.loads(out)["gap_min"]) == (1, pytest.approx(result["gap_min"], abs=1e-9))


def test_the_command_passes_with_the_guard(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, out, _ = cli("campaign", "--runs", 1)
    assert (status, out.splitlines()[1]) == (0, "pass  contacts: 0 of 1")
    assert cli("campaign", "--runs", 0)[0] == cli("campaign", "--runs", "inf")[0] == 2


@pytest.fixture
def cluster():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=0,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # its health check, on a free port
    ) as started:
        yield started


def test_a_cluster_gives_the_same_tally_though_a_worker_is_killed(cluster, tmp_path):
    expected, killed = run_campaign(UNGUARDED, 12_000, tmp_path / "here"), []

    def kill_once(share, _):
        if not killed:
            killed.append(share)
            os.kill(next(iter(cluster.workers.values())).pid, signal.SIGKILL)

    cluster.scale(2)
    cluster.wait_for_workers(2)
    address = cluster.scheduler_address
    assert (
        run_campaign(UNGUARDED, 12_000, tmp_path / "there", scheduler=address, progress=kill_once) == expected
    )
    assert killed[0] < 0.5


def test_a_cluster_without_workers_is_refused(cluster, tmp_path, monkeypatch):
    monkeypatch.setattr("cbf_acc.studies.workers.CONNECT_TIMEOUT", 1.0)
    with pytest.raises(CbfAccError, match="has no workers"):
        run_campaign(UNGUARDED, 10, tmp_path, scheduler=cluster.scheduler_address)


def test_a_worker_with_other_code_is_refused():
    with pytest.raises(CbfAccError, match="other code"):
        runner._run_remotely("0123456789ab", UNGUARDED, 0, 1)
