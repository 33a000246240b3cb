"""Run the controller behind a leader offline: deterministic, and without ROS."""

import argparse

from cbf_acc.cli.output import Progress
from cbf_acc.cli.runs import add_run_options, case_from, print_verdict


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_run_options(parser)


def run(args: argparse.Namespace) -> int:
    from cbf_acc.logs.bag_writer import check_bag_directory
    from cbf_acc.logs.recording import Recording, write_bag
    from cbf_acc.sim.loop import simulate
    from cbf_acc.sim.trace import Trace
    from cbf_acc.studies.run_plot import check_plot_path, plot_run

    case = case_from(args)
    config, scenario, judged = case.config, case.scenario, None
    if args.bag:
        check_bag_directory(args.bag)
    if args.plot:
        check_plot_path(args.plot)
    trace = Trace() if args.bag or args.plot or args.scenario else None
    with Progress() as progress:
        summary = simulate(config, scenario, trace, progress)
    if trace:
        recording = Recording(config, trace.topics())
        if args.bag:
            write_bag(args.bag, recording)
        if args.plot:
            plot_run(recording, scenario.name, args.plot)
        if args.scenario:
            judged = case.judge(recording.topics)
    return print_verdict(args, summary, judged, [])
