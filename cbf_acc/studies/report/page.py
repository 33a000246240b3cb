"""The report as one HTML file that needs nothing else."""

import html
import math
from collections.abc import Iterable, Sequence

from cbf_acc import __version__
from cbf_acc.config import Config
from cbf_acc.errors import require
from cbf_acc.studies.report.plots import make_figure, most_points, run_colour
from cbf_acc.studies.report.run import Run, repeats, spread

MOST_EVENTS = 300  # of a run
SEVERITY = ("bad", "warn", "good")
SIGNATURE = '<meta name="generator" content="cbf-acc report">'

# Even if text from a bag became markup, the browser would fetch nothing.
POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1b1b1b; background: #fff; max-width: 1200px;
       margin: 1.5em auto; padding: 0 1em; overflow-wrap: anywhere; }
h1 { font-size: 1.35em; padding: .6em .8em; margin: 0 0 .6em; border-left: 8px solid; }
h2 { font-size: 1.15em; margin-top: 1.6em; } h3 { font-size: 1em; }
.bad { background: #fde3dc; border-color: #b3261e; } .warn { background: #fff3d1; border-color: #e69f00; }
.good { background: #dff3ea; border-color: #009e73; }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; }
th, td { text-align: left; vertical-align: top; padding: .25em .7em; border-bottom: 1px solid #ddd; }
th, td { overflow-wrap: break-word; max-width: 34em; } .small { color: #555; font-size: .9em; }
"""


class Markup(str):
    """HTML of our own. Every other string is escaped on its way into the page."""


def tag(name: str, *content: str, **attributes: str) -> Markup:
    inside = "".join(part if isinstance(part, Markup) else html.escape(part) for part in content)
    listed = "".join(f' {key.rstrip("_")}="{html.escape(value)}"' for key, value in attributes.items())
    return Markup(f"<{name}{listed}>{inside}</{name}>")


def _table(header: Sequence[str], rows: Iterable[Markup]) -> Markup:
    return tag("table", tag("tr", *(tag("th", name) for name in header)), *rows)


def _row(*cells: str, level: str = "") -> Markup:
    return tag("tr", *(tag("td", cell) for cell in cells), class_=level)


def _number(value: float | None) -> str:
    return f"{round(value, 2) + 0.0:.2f}" if value is not None and math.isfinite(value) else "-"


def render_page(runs: Sequence[Run]) -> str:
    head = tag(
        "head",
        Markup(f'<meta charset="utf-8"><meta http-equiv="Content-Security-Policy" content="{POLICY}">'),
        Markup(SIGNATURE),
        Markup('<meta name="viewport" content="width=device-width, initial-scale=1">'),
        tag("title", f"cbf_acc report: {', '.join(run.name for run in runs)}"),
        tag("style", Markup(STYLE)),
    )
    footer = tag("p", f"Made by cbf_acc {__version__}, which is not safety-certified.", class_="small")
    body = tag("body", *_verdict(runs), *_plots(runs), *_events(runs), *_settings(runs), footer)
    return f"<!DOCTYPE html>\n{tag('html', head, body, lang='en')}\n"


def _label(runs: Sequence[Run], run: Run) -> Markup:
    if len(runs) == 1:
        return tag("span", run.name)
    number = runs.index(run)
    return tag("span", tag("b", f"■ {number + 1} ", style=f"color: {run_colour(number)}"), run.name)


def _verdict(runs: Sequence[Run]) -> list[Markup]:
    worst = min(runs, key=lambda run: (SEVERITY.index(run.verdict[0]), run.summary.gap_min))
    level, sentence = worst.verdict
    header = (
        "Run",
        "Contact",
        "Smallest gap [m]",
        "Smallest h [m]",
        "h* [m]",
        "Largest |d| [m/s²]",
        "Length [s]",
    )
    rows = []
    for run in runs:
        summary = run.summary
        numbers = map(
            _number, (summary.gap_min, summary.h_min, run.h_star, run.disturbance, summary.duration_s)
        )
        rows.append(_row(_label(runs, run), "yes" if summary.contact else "no", *numbers))
    for group in (group for group in repeats(runs) if len(group) > 1):
        figures = ["{mean:.2f} ± {sd:.2f}".format(**spread(group, name)) for name in ("gap_min", "h_min")]
        members = ", ".join(str(runs.index(run) + 1) for run in group)
        rows.append(_row(f"Mean ± standard deviation of repeats {members}", "", *figures, "", "", ""))
    headline = (
        sentence if len(runs) == 1 else f"Worst of {len(runs)} runs, number {runs.index(worst) + 1}. {sentence}"
    )
    remarks = [tag("li", _label(runs, run), ": ", text) for run in runs for text in _remarks(run)]
    return [tag("h1", headline, class_=level), _table(header, rows), tag("ul", *remarks, class_="small")]


def _remarks(run: Run) -> list[str]:
    remarks = [*run.summary.warnings, *run.recording.notes]
    if not run.recording["command"]["observation.applied"].any():
        remarks.append("the commands never reached the truck")
    if math.isfinite(run.h_star) and run.disturbance > run.recording.config.filter.delta:
        remarks.append("the disturbance exceeded delta, so h >= h* was not promised")
    if run.source == "truth":
        return ["simulated; gap, h, speeds and actual acceleration are the simulator's truth", *remarks]
    return [
        "gap, h and the leader's speed are the controller's estimates, left out while the leader's report was "
        "stale or missing; actual acceleration is the change of measured speed over 0.2 s",
        *remarks,
    ]


def _plots(runs: Sequence[Run]) -> list[Markup]:
    figure = require("plotly.graph_objects", "The report").Figure(make_figure(runs))
    options = {
        "displaylogo": False,
        "showSendToCloud": False,
        "modeBarButtonsToRemove": ["lasso2d", "select2d"],
    }
    plots = figure.to_html(full_html=False, include_plotlyjs=True, div_id="plots", config=options)
    hint = "Drag to zoom all plots in time; double-click to see everything again."
    if any(len(signal.times) > most_points(runs) for run in runs for signal in run.signals.values()):
        hint += " Long signals are thinned, keeping their extremes; --csv has every step."
    return [tag("h2", "Plots"), tag("p", hint, class_="small"), Markup(plots)]


def _events(runs: Sequence[Run]) -> list[Markup]:
    parts = [tag("h2", "Interventions and faults")]
    for run in runs:
        if len(runs) > 1:
            parts.append(tag("h3", _label(runs, run)))
        kept = sorted(
            run.events, key=lambda e: (e.kind != "fault", e.kind == "intervention", -(e.duration or 0))
        )
        rows = [
            _row(
                _number(e.start),
                _number(e.duration),
                e.kind,
                e.reason,
                e.detail,
                level="bad" * (e.kind == "fault"),
            )
            for e in sorted(kept[:MOST_EVENTS], key=lambda event: event.start)
        ]
        header = ("From [s]", "For [s]", "Kind", "Reason", "Detail")
        parts.append(_table(header, rows) if rows else tag("p", "None: every command was the nominal one."))
        if len(kept) > MOST_EVENTS:
            text = (
                f"Of {len(kept)} events, faults and then the longest are shown; --csv has every step's reason."
            )
            parts.append(tag("p", text, class_="small"))
    return parts


def _settings(runs: Sequence[Run]) -> list[Markup]:
    rows = [
        _row(key, str(default), *(str(run.recording.config[key]) for run in runs))
        for key, default in Config().as_dict().items()
        if any(run.recording.config[key] != default for run in runs)
    ]
    header = ("Setting", "Default", *(f"Run {number + 1}" for number in range(len(runs))))
    assumed = [
        tag("p", _label(runs, run), ": not recorded; the defaults are assumed.")
        for run in runs
        if not run.recording.has_settings
    ]
    return [
        tag("h2", "Settings other than the defaults"),
        *assumed,
        _table(header, rows) if rows else tag("p", "None."),
    ]
