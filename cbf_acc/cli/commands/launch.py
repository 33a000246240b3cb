"""Start the ROS graph without `ros2 launch`.

sim: recorded leader, simulated truck. replay: recorded leader, real truck. truck: real radio and truck.
bench: the simulated truck and leader alone, to try replay, truck and doctor against.
"""

import argparse
import math
import signal
import time
from dataclasses import replace
from typing import TYPE_CHECKING

from cbf_acc.cli.leader_options import DEFAULT_LEADER
from cbf_acc.cli.options import config_from
from cbf_acc.cli.output import Progress, note
from cbf_acc.cli.runs import add_run_options, print_verdict, scenario_from
from cbf_acc.errors import InputError

if TYPE_CHECKING:
    from cbf_acc.nodes.graph import Graph, Request


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("graph", choices=("sim", "replay", "truck", "bench"))
    add_run_options(parser)
    add = parser.add_argument_group("wiring").add_argument
    add("--namespace", default="", help="default: cbf_acc on the truck; sim, sim_2 and so on for simulations")
    add("--can-interface", default="", metavar="NAME", help="default: can.interface; simulations use a pty")
    add("--can-channel", default="", metavar="NAME", help="default: can.channel")
    add("--nominal-topic", default="", metavar="TOPIC", help="filter this planner's commands, not the CCC's")


def run(args: argparse.Namespace) -> int:
    from cbf_acc.nodes.session import open_session

    request = _request(args)
    length = request.scenario.duration if request.scenario else math.nan
    stop_at = time.monotonic() + args.duration if args.duration and not request.scenario else math.inf
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda received, _: signals.append(received))
    with open_session(request, lambda graph: _introduce(args.graph, graph)) as session, Progress() as progress:
        while not (signals or session.finished or time.monotonic() > stop_at):
            known = len(session.failures)
            session.poll(0.1)
            for failure in session.failures[known:]:
                note(failure)
            progress(session.summary.duration_s / length, session.status)
    if "recorder" in session.processes.by_name and session.processes.newly_ended().get("recorder"):
        session.failures.append("the recorder could not write the whole bag")
    if args.plot and math.isfinite(session.summary.gap_min):
        from cbf_acc.logs.recording import read_bag
        from cbf_acc.studies.run_plot import plot_run

        plot_run(read_bag(args.bag), request.scenario.name if request.scenario else "truck", args.plot)
    return print_verdict(args, session.summary, session.failures)


def _request(args: argparse.Namespace) -> "Request":
    from cbf_acc.nodes.graph import Request
    from cbf_acc.studies.run_plot import check_plot_path

    if args.plot:
        if not args.bag or args.graph == "bench":
            raise InputError(
                "--plot draws from the bag of a driven run: add --bag DIR, to sim, replay or truck"
            )
        check_plot_path(args.plot)
    if args.graph == "truck" and args.leader != DEFAULT_LEADER:
        raise InputError("`launch truck` follows the radio's leader; `launch replay` takes --leader")
    request = (
        Request(args.graph, config_from(args))
        if args.graph == "truck"
        else Request(args.graph, *scenario_from(args))
    )
    return replace(
        request,
        namespace=args.namespace,
        bag=args.bag or "",
        nominal_topic=args.nominal_topic,
        can_interface=args.can_interface,
        can_channel=args.can_channel,
        watchers=1,
    )


def _introduce(kind: str, graph: "Graph") -> None:
    note(f"starting {', '.join(process.name for process in graph.processes)} under /{graph.namespace}")
    for text in graph.notes:
        note(text)
    if kind in ("replay", "truck"):
        note(f"nothing is sent to the truck until `cbf-acc engage --namespace {graph.namespace}`")
