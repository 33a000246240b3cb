"""Run many random trucks, leaders and radio faults inside the envelope, or hours of traffic.

The results depend on the settings and the seed alone. After an interruption, the same command resumes.
"""

import argparse
import time
from pathlib import Path
from typing import Any

from cbf_acc.cli import junit, wires_campaign
from cbf_acc.cli.numbers import whole_number
from cbf_acc.cli.options import add_config_options, add_json_option, config_from
from cbf_acc.cli.output import Progress, note, print_json
from cbf_acc.errors import require
from cbf_acc.sim.fitting import refuse_flaws

RUNS = 10_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--runs", type=whole_number(1), metavar="N", help=f"default: {RUNS}")
    wires_campaign.add_arguments(parser)
    parser.add_argument("--seed", type=whole_number(0), default=0, metavar="N", help="default: %(default)s")
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="for the state, plot and worst cases; default: under out/"
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=whole_number(1), metavar="N", help="default: one a core")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this dask.distributed cluster")
    add_config_options(parser)
    add_json_option(parser)
    junit.add_junit_option(parser)


def run(args: argparse.Namespace) -> int:
    from cbf_acc.studies.campaign.compiler import load_llvm
    from cbf_acc.studies.campaign.results import checked_findings, write_results
    from cbf_acc.studies.campaign.runner import Campaign, load_state, run_campaign
    from cbf_acc.studies.campaign.tally import FINDINGS

    if args.wires or args.hours:
        return wires_campaign.run(args)
    args.runs = args.runs or RUNS
    campaign, started = Campaign(config_from(args), args.seed), time.monotonic()
    refuse_flaws(campaign.config, "campaign", "add --wires, or leave the road's flaws out")
    junit.check_target(args.junit)
    load_llvm()
    require("matplotlib", "A campaign")
    folder = args.out or Path("out", f"campaign_{campaign.identity}_{args.runs}")
    resumed = load_state(campaign, folder).runs
    note(f"{folder} already holds {resumed} runs" if resumed else "starting; the code is compiled first")
    with Progress() as progress:
        tally = run_campaign(campaign, args.runs, folder, args.workers, args.scheduler, progress)
    result = write_results(campaign, tally, folder)
    result |= {"resumed_from": resumed, "elapsed_s": time.monotonic() - started}

    checks = [_check(result, name, FINDINGS[name]) for name in checked_findings(campaign.config)]
    if args.junit:
        junit.write_junit(args.junit, "cbf-acc campaign", checks)
    if args.json:
        print_json(result)
    else:
        _print(result, checks)
    return 0 if result["passed"] else 1


def _check(result: dict[str, Any], name: str, words: str) -> junit.Result:
    text, examples = f"{words}: {result[name]} of {result['runs']}", result["examples"][name]
    return junit.Result(name, f"{text}, first {examples[0]['file']}" if examples else "", text)


def _print(result: dict[str, Any], checks: list[junit.Result]) -> None:
    hours, elapsed = result["simulated_hours"], result["elapsed_s"]
    print(f"{result['runs']} runs with seed {result['seed']}: {hours:.1f} h of driving in {elapsed:.0f} s")
    for check in checks:
        print(f"FAIL  {check.failure}" if check.failure else f"pass  {check.details}")
    bound, confidence = result["contact_rate_bound"], result["confidence"]
    print(f"chance of a contact in such a case: at most {bound:.3g}, with {confidence:.0%} confidence")
    if quantiles := result["margin_quantiles"]:
        shares = (f"{100 * float(share):g}% {margin:.2f} m" for share, margin in quantiles.items())
        print(f"margin over the standstill gap, by quantile: {', '.join(shares)}")
    print(f"plot: {result['plot']}\nclosest runs, for `cbf-acc simulate --scenario FILE`:")
    for case in result["worst"]:
        print(f"  {case['gap_min']:7.3f} m  {case['file']}")
