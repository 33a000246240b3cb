"""The `recorder` node: the graph's topics into a rosbag2."""

import time
from collections.abc import Callable, Mapping
from importlib import import_module
from typing import ClassVar

from cbf_acc.config.schema import Setting
from cbf_acc.errors import CbfAccError, ConfigError
from cbf_acc.logs.bag_writer import BagWriter
from cbf_acc.logs.topics import LATCHED, TAPS, TOPICS
from cbf_acc.nodes import qos
from cbf_acc.nodes.base import ERROR, OK, Diagnosis, GraphNode, run_node
from cbf_acc.nodes.scheduling import Precedence
from cbf_acc.nodes.streams import Inbox
from cbf_acc.nodes.tap import RECENT_PAST

FLUSH_PERIOD = 0.05  # [s]
QUIET, LONGEST_FAREWELL = 0.2, 1.0  # [s]


class Recorder(GraphNode):
    """It stays up after a failure to write, to say so; the drive does not depend on it."""

    NAME = "recorder"
    PRECEDENCE = Precedence.LATE
    OPTIONS: ClassVar[Mapping[str, Setting]] = {"bag": Setting("", "Folder to record into; it must be new")}

    def __init__(self) -> None:
        super().__init__()
        if not self.options["bag"]:
            raise ConfigError("the parameter bag must name the folder to record into")
        # The settings are those that the filter announces. A recorder started by hand has not been told them.
        self._bag = BagWriter(self.options["bag"], None, self.get_namespace())
        # Wall time at the start, steady time from there: a clock step cannot shuffle the bag.
        self._epoch_ns = time.time_ns() - time.monotonic_ns()
        self._inbox, self._written = Inbox(self), 0
        for topic, kind in TOPICS.items():
            package, _, name = kind.split("/")
            message_type = getattr(import_module(f"{package}.msg"), name)
            profile = RECENT_PAST if topic in TAPS else qos.STATE_CHANGES if topic in LATCHED else qos.OBSERVER
            self._inbox.hold(
                self.create_subscription(message_type, topic, self._writer(topic), profile, raw=True)
            )
        self.every(FLUSH_PERIOD, self._record)

    def _record(self) -> None:
        self._inbox.read()
        self._try(self._bag.flush)

    def _writer(self, topic: str) -> Callable[[bytes], None]:
        def write(data: bytes) -> None:
            self._written += 1
            self._try(lambda: self._bag.write(topic, self._epoch_ns + round(1e9 * self._inbox.arrival), data))

        return write

    def _try(self, action: Callable[[], None]) -> None:
        try:
            action()
        except CbfAccError as error:
            self.failure = str(error)
            self.console.error(self.failure)
            self.publish_diagnostics()

    def diagnose(self) -> Diagnosis:
        return ERROR if self.failure else OK, self.failure or "recording", {"messages": self._written}

    def close(self) -> None:
        """What is still queued, and the other nodes' last words, belong in the bag."""
        heard_at = began = time.monotonic()
        while time.monotonic() < min(heard_at + QUIET, began + LONGEST_FAREWELL):
            time.sleep(FLUSH_PERIOD)
            heard_at = time.monotonic() if self._inbox.read() else heard_at
        self._try(self._bag.close)


def main() -> int:
    return run_node(Recorder)
