"""What every node shares: settings as parameters, the steady clock, diagnostics and a clean exit."""

import contextlib
import gc
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any, ClassVar, Protocol, TypeVar

import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.exceptions import InvalidParameterException
from rclpy.executors import Executor, SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.subscription import Subscription
from rclpy.timer import Timer
from std_msgs.msg import Header

from cbf_acc.config import SETTINGS, Config
from cbf_acc.config.ownership import ROS_OWN, is_meant_for_us, near_miss
from cbf_acc.config.schema import Setting
from cbf_acc.errors import CbfAccError, ConfigError
from cbf_acc.nodes import REFUSED
from cbf_acc.nodes.console import Console
from cbf_acc.nodes.ending import Ending
from cbf_acc.nodes.process_options import EXECUTOR, PROCESS_OPTIONS
from cbf_acc.nodes.scheduling import Precedence, take_precedence, take_realtime_priority

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR
Diagnosis = tuple[bytes, str, Mapping[str, object]]  # level, message, details

DIAGNOSTICS_PERIOD = 1.0  # [s]
LOOK_PERIOD = 0.1  # [s] between looks at the signals and the launcher


class Stamped(Protocol):
    header: Header


StampedMessage = TypeVar("StampedMessage", bound=Stamped)


class GraphNode(Node):
    """Timers and ages run on the steady clock, so neither a wall-clock step nor `/clock` can move them."""

    NAME: ClassVar[str]
    PRECEDENCE: ClassVar[Precedence] = Precedence.ORDINARY  # EARLY for the chain from speed to torque
    GROUPS: ClassVar[tuple[str, ...]] = ()  # of settings, shown as read-only parameters
    OPTIONS: ClassVar[Mapping[str, Setting]] = {}  # parameters of this node alone
    LIVE_OPTIONS: ClassVar[Mapping[str, Setting]] = {}  # those that may change while it runs

    def __init__(self) -> None:
        self.held_subscriptions: list[Subscription] = []  # an `Inbox` reads them
        # Declaring whatever was passed is the one way to see, and so refuse, a misspelt key.
        super().__init__(self.NAME, automatically_declare_parameters_from_overrides=True)
        self.done = False
        self._worker: threading.Thread | None = None
        self.failure = ""  # already reported; it makes the exit status 1
        self.options: dict[str, Any] = {}
        self.config = self._take_parameters()
        self.console = Console(self)
        self.ending = Ending(self.options["launcher_claim"], self.get_namespace())
        if (priority := self.options["realtime_priority"]) and not take_realtime_priority(priority):
            self.console.warning(
                f"real-time priority {priority} was refused (see `ulimit -r`); running without"
            )
        self._steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self.every(DIAGNOSTICS_PERIOD, self.publish_diagnostics)

    @property
    def subscriptions(self) -> Iterator[Subscription]:
        """Those that an executor waits for."""
        return (one for one in super().subscriptions if one not in self.held_subscriptions)

    def every(self, period: float, callback: Callable[[], None]) -> Timer:
        return self.create_timer(period, callback, clock=self._steady)

    def work(self, step: Callable[[], None]) -> None:
        """Call `step` over and over on a thread of its own, until the node ends. It must return often."""

        def repeat() -> None:
            try:
                while not self.done:
                    step()
            except BaseException:
                self.failure, self.done = "its worker thread crashed", True
                raise

        self._worker = threading.Thread(target=repeat, daemon=True)
        self._worker.start()

    def take_precedence(self) -> None:
        """The worker stamps what arrives from the hardware, so it must not be put off."""
        take_precedence(self.PRECEDENCE, never_late=self._worker.native_id if self._worker else None)

    def finish(self) -> None:
        self.done = True
        if self._worker:
            self._worker.join(1.0)
        self.close()
        self.console.close()

    def may_end(self) -> bool:
        """Asked over and over, once `ending` has a reason."""
        return self.ending.may_follow_bridge(time.monotonic())

    def stamp(self, message: StampedMessage) -> StampedMessage:
        message.header.stamp = self.get_clock().now().to_msg()
        return message

    def diagnose(self) -> Diagnosis:
        raise NotImplementedError

    def close(self) -> None:
        """Let go of the hardware. Called once, however the node ends."""

    def publish_diagnostics(self) -> None:
        level, message, details = self.diagnose()
        status = DiagnosticStatus(
            level=level,
            name=self.get_fully_qualified_name(),
            hardware_id="cbf_acc",
            message=message,
            values=[KeyValue(key=key, value=str(value)) for key, value in details.items()],
        )
        self._diagnostics.publish(self.stamp(DiagnosticArray(status=[status])))

    def _take_parameters(self) -> Config:
        given = {
            name: parameter.value
            for name, parameter in self.get_parameters_by_prefix("").items()
            if not name.startswith(ROS_OWN)
        }
        for name in given:
            self.undeclare_parameter(name)
        options = {**PROCESS_OPTIONS, **self.OPTIONS, **self.LIVE_OPTIONS}
        for name, definition in options.items():
            self.options[name] = definition.check(name, given.pop(name, definition.default))
            self._declare(name, self.options[name], definition, read_only=name not in self.LIVE_OPTIONS)
        for name in given:
            if name not in SETTINGS and (meant := near_miss(name, options)):
                raise ConfigError(f"unknown parameter {name}; did you mean {meant}?")
        # The rest is other nodes', from a shared file or a parent launch file.
        config = Config.load(overrides={key: value for key, value in given.items() if is_meant_for_us(key)})
        for key, definition in SETTINGS.items():
            if key.partition(".")[0] in self.GROUPS:
                self._declare(key, config[key], definition, read_only=True)
        return config

    def _declare(self, name: str, value: object, definition: Setting, read_only: bool) -> None:
        description = f"{definition.meaning} [{definition.unit}]" if definition.unit else definition.meaning
        descriptor = ParameterDescriptor(
            description=description,
            additional_constraints=" | ".join(definition.choices),
            read_only=read_only,
            dynamic_typing=not read_only,  # so that 1 is as good as 1.0
        )
        if definition.bounds:
            low, high = definition.bounds
            if isinstance(value, float):
                descriptor.floating_point_range = [
                    FloatingPointRange(from_value=float(low), to_value=float(high))
                ]
            else:
                descriptor.integer_range = [IntegerRange(from_value=int(low), to_value=int(high))]
        self.declare_parameter(name, value, descriptor, ignore_override=True)


def make_executor(kind: str = str(EXECUTOR.default)) -> Executor:
    """The events executor wakes sooner and costs less, but rclpy calls it experimental."""
    if kind == "events":
        with contextlib.suppress(ImportError):
            from rclpy.experimental import EventsExecutor

            return EventsExecutor()
    return SingleThreadedExecutor()


def run_node(node_type: type[GraphNode]) -> int:
    """Spin until the node may end, and give the exit status."""
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda received, _: signals.append(received))
    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
        node = node_type()
    except (CbfAccError, OSError, RuntimeError, InvalidParameterException) as error:
        print(f"{node_type.NAME}: error: {error}", file=sys.stderr)
        return REFUSED
    executor = make_executor(node.options["executor"])
    try:
        executor.add_node(node)
        node.take_precedence()
        gc.freeze()  # later collections then skip all that start-up made, and stay short
        _spin(node, executor, signals)
    except CbfAccError as error:
        node.failure = str(error)
        node.console.error(node.failure)
    finally:
        node.finish()
        executor.shutdown()
        node.destroy_node()
        rclpy.shutdown()
    return int(bool(node.failure))


def _spin(node: GraphNode, executor: Executor, signals: list[int]) -> None:
    look_at = 0.0
    while not node.done:
        executor.spin_once(LOOK_PERIOD)
        if signals or time.monotonic() >= look_at:
            look_at = time.monotonic() + LOOK_PERIOD
            node.ending.look(signals, time.monotonic())
            if node.ending.reason and node.may_end():
                return
