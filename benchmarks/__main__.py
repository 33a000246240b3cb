"""Run the benchmarks and print their tables. Exit status 1 if a target is missed."""

import argparse
import importlib
import importlib.util
import os
import platform
import sys
from pathlib import Path

from benchmarks.row import Row
from cbf_acc.cli.options import positive_number
from cbf_acc.cli.output import note
from cbf_acc.cli.table import print_table
from cbf_acc.errors import CbfAccError

RATIOS = ("step", "stack", "campaign", "graph", "soak")  # modules with `run() -> list[Row]`
NAMES = (*RATIOS, "behaviour", "highway")
LONG = ("soak", "highway")
SUMO = ["libsumo", "sumo"]
PEERS = {"step": ["cbfpy"], "campaign": ["cbfpy"], "behaviour": SUMO, "highway": SUMO}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help=f"{', '.join(NAMES)}; default: all but {' and '.join(LONG)}"
    )
    parser.add_argument(
        "--leaders", nargs="+", default=[], metavar="FILE", help="recordings for behaviour's ordinary driving"
    )
    parser.add_argument("--hours", type=positive_number, default=10.0, help="of highway; default: %(default)g")
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="where highway keeps its drives; default: under out/"
    )
    parser.add_argument(
        "--realtime-priority", type=int, default=0, metavar="N", help="of graph's driving nodes, 1 to 99"
    )
    args = parser.parse_args()
    names = args.names or [name for name in NAMES if name not in LONG]
    for name in names:
        if name not in NAMES:
            parser.error(f"there is no benchmark {name}; choose from {', '.join(NAMES)}")
        if not all(map(importlib.util.find_spec, PEERS.get(name, []))):
            parser.error(f"{name} needs its peers: pip install -r {Path(__file__).parent / 'requirements.txt'}")
    print(f"Python {platform.python_version()}, {os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}\n")
    rows: list[Row] = []
    for name in (name for name in RATIOS if name in names):
        note(f"running {name}")
        options = {"realtime_priority": args.realtime_priority} if name == "graph" else {}
        rows += importlib.import_module(f"benchmarks.{name}").run(**options)
    if rows:
        print_table([row.cells() for row in rows])
        print()
    if "behaviour" in names:
        from benchmarks import behaviour

        print_table([conduct.cells() for conduct in behaviour.compare(args.leaders)])
    if "highway" in names:
        from benchmarks import highway

        highway.run(args.hours, args.out)
    return 0 if all(row.met for row in rows) else 1


if __name__ == "__main__":
    try:
        sys.exit(main())
    except CbfAccError as error:
        note(f"benchmarks: error: {error}")
        sys.exit(2)
