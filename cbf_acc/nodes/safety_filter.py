"""The `safety_filter` node: the barrier filter and the stop guard, behind any planner."""

import math
import time

from geometry_msgs.msg import AccelStamped, TwistStamped
from rclpy.duration import Duration
from std_msgs.msg import String

from cbf_acc.errors import ConfigError
from cbf_acc.logs.topics import FRAME, settings_text
from cbf_acc.msg import Cruise, EgoState, GroundSpeed, LeadState, NominalCommand, SafeCommand
from cbf_acc.nodes import qos
from cbf_acc.nodes.base import DIAGNOSTICS_PERIOD, ERROR, OK, WARN, Diagnosis, GraphNode, run_node
from cbf_acc.nodes.scheduling import Precedence
from cbf_acc.nodes.snapshots import Snapshots
from cbf_acc.nodes.streams import Outlet, listen
from cbf_acc.srv import SetCruise
from cbf_acc.stack.glue import Filter, check_cruise


class SafetyFilter(GraphNode):
    """It steps as each of the CCC's commands arrives, so that the chain adds no waiting.

    Behind another planner, at whatever rate, it steps on the truck's state. Failing both, a timer steps it.
    """

    NAME = "safety_filter"
    PRECEDENCE = Precedence.EARLY
    GROUPS = ("control", "ccc", "filter", "envelope", "guard")

    def __init__(self) -> None:
        super().__init__()
        control = self.config.control
        self._filter, self._ccc_time = Filter(self.config), -math.inf
        self._steps = self._timer_steps = self._nominal_step = 0
        self._ignored_time = self._speed_stamp = self._nominal_time = self._reading_until = -math.inf
        self._command = SafeCommand(reason="starting", fault=True)
        self._commands = Outlet(self, SafeCommand, "command")
        self._snapshots = Snapshots(self, "command", self._filter.controller)
        self._settings = self.create_publisher(String, "settings", qos.STATE)
        self._settings.publish(String(data=settings_text(self.config)))
        self._cruise = self.create_publisher(Cruise, "cruise", qos.STATE)
        self._choose_cruise(0.0, 0.0)
        self._twist = TwistStamped()
        self._twist.header.frame_id = FRAME
        self._speed = self.create_publisher(TwistStamped, "speed", qos.STREAM)
        listen(self, LeadState, "lead", self._filter.on_lead, qos.RECENT)
        listen(self, GroundSpeed, "ground_speed", self._filter.on_ground_speed, qos.NEWEST)
        listen(self, EgoState, "ego", self._on_ego, qos.NEWEST)
        listen(self, NominalCommand, "nominal", self._on_nominal, qos.NEWEST)
        self.create_subscription(AccelStamped, "nominal_accel", self._on_nominal_accel, qos.NEWEST)
        self.create_service(SetCruise, "set_cruise", self._on_set_cruise)
        self._patience = 0.5 * (control.period + control.hold_max)
        self._fallback = self.every(self._patience, self._on_silence)

    def _on_ego(self, ego: EgoState) -> None:
        self._filter.on_ego(ego)
        if time.monotonic() - self._ccc_time > self._patience:
            self._step()

    def _on_nominal(self, nominal: NominalCommand) -> None:
        if nominal.observation.time:
            self._ccc_time = self._nominal_time = time.monotonic()
            self._filter.on_nominal(nominal.accel, self._ccc_time)
            self._nominal_step = nominal.step
            self._step()
        else:
            self._on_other_planner(nominal.accel)

    def _on_nominal_accel(self, nominal: AccelStamped) -> None:
        self._on_other_planner(nominal.accel.linear.x)

    def _on_other_planner(self, accel: float) -> None:
        now = time.monotonic()
        if now - self._ccc_time > self.config.control.nominal_timeout:
            self._filter.on_nominal(accel, now)
            self._nominal_step, self._nominal_time = 0, now
        else:
            self._ignored_time = now

    def _on_set_cruise(self, request: SetCruise.Request, response: SetCruise.Response) -> SetCruise.Response:
        seen = self._filter.seen
        set_speed = seen.set_speed if request.set_speed == request.KEEP else request.set_speed
        time_gap = seen.time_gap if request.time_gap == request.KEEP else request.time_gap
        try:
            check_cruise(self.config, set_speed, time_gap)
        except ConfigError as error:
            response.message = str(error)
        else:
            if (set_speed, time_gap) != (seen.set_speed, seen.time_gap):
                self._choose_cruise(set_speed, time_gap)
            response.success = True
            gap = f"time gap at least {time_gap:g} s" if time_gap else "no time gap chosen"
            speed = set_speed or self.config.ccc.v_max
            response.message = f"set speed {speed:.1f} m/s ({3.6 * speed:.0f} km/h), {gap}"
            if time.monotonic() - self._ccc_time > self.config.control.nominal_timeout:
                response.message += (
                    "; ccc_controller is not running, so only a planner that reads `cruise` obeys"
                )
        response.set_speed, response.time_gap = seen.set_speed or self.config.ccc.v_max, seen.time_gap
        return response

    def _choose_cruise(self, set_speed: float, time_gap: float) -> None:
        self._filter.on_cruise(set_speed, time_gap)
        self._cruise.publish(self.stamp(Cruise(time=time.monotonic(), set_speed=set_speed, time_gap=time_gap)))

    def _on_silence(self) -> None:
        self._timer_steps += 1
        self._step()

    def _must_read_first(self, now: float) -> bool:
        """After a stall of this process, unread messages would pass for a dead planner or bridge."""
        seen, control = self._filter.seen, self.config.control
        if now - seen.time > 2.0 * self._patience and self._reading_until < seen.time:
            speed_age, nominal_age = now - (seen.speed_stamp or 0.0), now - self._nominal_time
            if speed_age > control.speed_timeout or nominal_age > control.nominal_timeout:
                self._reading_until = now + 0.5 * control.period
                self._fallback.reset()
        return now < self._reading_until

    def _step(self) -> None:
        if self._must_read_first(now := time.monotonic()):
            return
        before, command, seen = self._command, self._filter.step(now), self._filter.seen
        self._command, self._steps = command, self._steps + 1
        self._commands.publish(command, observation=seen, step=self._steps, nominal_step=self._nominal_step)
        self._fallback.reset()
        if seen.applied and command.guard_status != before.guard_status:
            self.publish_diagnostics()
        if seen.applied and command.reason == "stale_speed" != before.reason:
            self.console.take_over("no speed from can_bridge")  # a dead bridge cannot ask
        if self._speed.get_subscription_count():
            self._publish_speed()
        self._snapshots.after_step(self._steps, seen)

    def _publish_speed(self) -> None:
        """Each new reading, for nodes that do not know our messages. It follows the command, to delay none."""
        seen = self._filter.seen
        if seen.speed_stamp is not None and seen.speed_stamp > self._speed_stamp and math.isfinite(seen.speed):
            self._speed_stamp, self._twist.twist.linear.x = seen.speed_stamp, seen.speed
            now, age = self.get_clock().now(), round(1e9 * (time.monotonic() - seen.speed_stamp))
            # A simulated ROS clock may stand at zero, and has no time before that.
            self._twist.header.stamp = (now - Duration(nanoseconds=min(age, now.nanoseconds))).to_msg()
            self._speed.publish(self._twist)

    def diagnose(self) -> Diagnosis:
        command = self._command
        details = {
            "reason": command.reason,
            "guard": command.guard_status,
            "h": command.h,
            "guard_margin": command.guard_margin,
            "steps": self._steps,
            "steps_on_the_timer": self._timer_steps,
        }
        if command.fault:
            return ERROR if self._filter.seen.applied else WARN, f"braking: {command.reason}", details
        if time.monotonic() - self._ignored_time < DIAGNOSTICS_PERIOD:
            return WARN, "another planner is ignored while ccc_controller runs", details
        if self.config.filter.guard and not command.claim_holds:
            return WARN, command.guard_status, details
        return OK, "filtering", details


def main() -> int:
    return run_node(SafetyFilter)
