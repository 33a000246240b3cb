"""Scenarios as YAML files. docs/scenarios.md describes the format."""

import difflib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from cbf_acc.config import Config
from cbf_acc.config.files import find_config, read_settings
from cbf_acc.errors import ConfigError, InputError
from cbf_acc.paths import share_dir
from cbf_acc.sim.criteria import CRITERIA, Topics, Verdict, judge
from cbf_acc.sim.fitting import fit_to_wires, needs_wires, refuse_flaws
from cbf_acc.sim.loop import Progress, simulate
from cbf_acc.sim.scenario import Scenario
from cbf_acc.sim.scenario_fields import Fields, Range
from cbf_acc.sim.scenario_vehicles import SPEED, read_actors, read_flow, read_legs
from cbf_acc.sim.stack_loop import simulate_stack
from cbf_acc.sim.summary import Summary
from cbf_acc.sim.trace import StackTrace, Trace
from cbf_acc.sim.variations import NEVER, Variations

DURATION, PLANNER = Range(0.1, 86400.0, "s"), Range(-15.0, 10.0, "m/s^2")
ERRORS = {
    "gap": Range(-20.0, 20.0, "m"),
    "speed": Range(-2.0, 2.0, "m/s"),
    "lead_speed": Range(-2.0, 2.0, "m/s"),
}
_INSTANT, _INTERVAL, _RESPONSE = Range(0.0, NEVER, "s"), Range(0.1, NEVER, "s"), Range(0.0, 2.0, "s")
VARIATIONS = {
    "wheel_offset": Range(-4.0, 4.0, "m/s"),
    "wheel_scale": Range(-0.2, 0.2, ""),
    "wheel_slip": Range(0.0, 1.0, "s^2/m"),
    "wheel_slip_max": Range(0.0, 0.5, ""),
    "wheel_blind_speed": Range(0.0, 3.0, "m/s"),
    **dict.fromkeys(("gnss_until", "stall_start", "change_start"), _INSTANT),
    **dict.fromkeys(("stall_interval", "change_interval"), _INTERVAL),
    **dict.fromkeys(("wheel_period", "stall_length", "delay", "lag"), _RESPONSE),
    "gain": Range(0.1, 2.0, ""),
    "bias": Range(-15.0, 15.0, "m/s^2"),
    "brake": Range(0.1, 100.0, "m/s^2"),
}
_KEYS = (
    *("description", "duration", "speed", "planner_accel", "errors", "variations"),
    *("leaders", "vehicles", "traffic", "settings", "criteria"),
)


@dataclass(frozen=True)
class ScenarioFile:
    config: Config
    scenario: Scenario
    criteria: Mapping[str, float] = field(default_factory=dict)
    description: str = ""
    notes: tuple[str, ...] = ()  # for the user: settings overridden, recordings repaired
    wires: bool = False  # the whole stack runs, not the controller alone

    def fitted(self, wires: bool) -> "ScenarioFile":
        """Ready to run at the wires, or offline; or a clear error. Traffic and a radar take the wires."""
        if not (wires or needs_wires(self.config, self.scenario)):
            refuse_flaws(self.config, self.scenario.name)
            return self
        config, scenario, notes = fit_to_wires(self.config, self.scenario)
        if scenario.variations != Variations():
            notes.append("its variations are left out: only the offline loop plays them")
        return replace(self, config=config, scenario=scenario, notes=(*self.notes, *notes), wires=True)

    def play(self, record: bool = True, progress: Progress | None = None) -> tuple[Summary, Topics]:
        """Without `record` there are no topics, and memory does not grow with the run."""
        if not self.wires and needs_wires(self.config, self.scenario):
            return self.fitted(wires=True).play(record, progress)
        trace: Any = (StackTrace if self.wires else Trace)() if record else None
        summary = (simulate_stack if self.wires else simulate)(self.config, self.scenario, trace, progress)
        return summary, trace.topics() if trace else {}

    def judge(self, topics: Topics) -> Verdict:
        """`topics` are those of a `Trace` or of a `Recording`."""
        return judge(self.config, self.scenario, self.criteria, topics)

    def run(self) -> tuple[Summary, Verdict]:
        summary, topics = self.play()
        return summary, self.judge(topics)


def catalogue() -> dict[str, Path]:
    return {path.stem: path for path in sorted((share_dir() / "config" / "scenarios").glob("*.yaml"))}


def load_scenario(
    name_or_path: str | Path,
    config_paths: Iterable[str | Path] = (),
    overrides: Mapping[str, object] | None = None,
) -> ScenarioFile:
    """The settings are the defaults, then the file's, then those of `config_paths`, then `overrides`."""
    path = _find(name_or_path)
    with _naming(path):
        top = Fields.read(path, _KEYS)
        settings = top.settings("settings")
        own = Config().updated(settings)
    config = _layered(own, config_paths, overrides or {})
    with _naming(path):
        scenario, criteria = _scenario(top, path, config), top.section("criteria", CRITERIA)
        limits = {key: criteria.number(key, Range(0.0, 1e5, CRITERIA[key].unit)) for key in criteria.entries}
        description = top.text("description")
    notes = [
        f"its {key} of {own[key]} gives way to {config[key]}" for key in settings if own[key] != config[key]
    ]
    notes += [f"{leg.profile.name}: {note}" for leg in scenario.cast for note in leg.profile.notes]
    return ScenarioFile(config, scenario, limits, description, tuple(notes))


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, ConfigError) as error:
        raise type(error)(f"{path}: {error}") from None


def _find(name: str | Path) -> Path:
    path, shipped = Path(name).expanduser(), catalogue()
    if path.exists() and not path.is_dir():
        return path
    if str(path.parent) in (".", "config/scenarios") and path.stem in shipped:
        return shipped[path.stem]
    near = difflib.get_close_matches(path.stem, shipped, n=1)
    hint = f"did you mean {near[0]}?" if near else "`cbf-acc scenarios --list` names the shipped ones"
    raise InputError(f"there is no scenario file {name}; {hint}")


def _layered(config: Config, paths: Iterable[str | Path], overrides: Mapping[str, object]) -> Config:
    for path in map(find_config, paths):
        written = read_settings(path)
        with _naming(path):
            config = config.updated(written)
    return config.updated(overrides)


def _scenario(top: Fields, path: Path, config: Config) -> Scenario:
    duration, errors = top.number("duration", DURATION), top.section("errors", ERRORS)
    flow = read_flow(top)
    legs, actors = tuple(read_legs(top, path, config, duration)), tuple(read_actors(top, path, duration))
    if not (flow or actors or top.has_value("leaders") or top.has_value("vehicles")):
        raise top.error("leaders", "must list at least one vehicle; for an empty road, write `leaders: []`")
    led = bool(legs) and not legs[0].start
    usual_speed = flow.speed if flow else float(legs[0].profile.speeds[0]) if led else None
    return Scenario(
        name=path.stem,
        legs=legs,
        duration=duration,
        start_speed=top.number("speed", SPEED, usual_speed),
        nominal=top.number("planner_accel", PLANNER) if "planner_accel" in top else None,
        gap_offset=errors.number("gap", ERRORS["gap"], 0.0),
        speed_offset=errors.number("speed", ERRORS["speed"], 0.0),
        lead_speed_offset=errors.number("lead_speed", ERRORS["lead_speed"], 0.0),
        actors=actors,
        flow=flow,
        variations=_variations(top, config) if "variations" in top else Variations(),
    )


def _variations(top: Fields, config: Config) -> Variations:
    given, usual = top.section("variations", VARIATIONS), asdict(Variations())
    usual |= {name: config[f"sim.{name}"] for name in ("delay", "lag", "gain", "bias", "brake")}
    variations = Variations(**{name: given.number(name, VARIATIONS[name], usual[name]) for name in VARIATIONS})
    if variations.stall_length + config.control.period > variations.stall_interval:
        raise given.error("stall_length", "must be at least control.period shorter than stall_interval")
    return variations
