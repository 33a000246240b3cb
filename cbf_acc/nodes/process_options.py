"""The parameters that every node has, which say how its process runs. No ROS is imported here."""

from cbf_acc.config.schema import Setting

EXECUTOR = Setting(
    "events",
    "events: rclpy's experimental executor, where this ROS has it; single_threaded: its standard one",
    choices=("events", "single_threaded"),
)
REALTIME_PRIORITY = Setting(0, "SCHED_RR priority, where the system grants it; 0: none", "", (0, 99))
PROCESS_OPTIONS = {
    "executor": EXECUTOR,
    "realtime_priority": REALTIME_PRIORITY,
    "launcher_claim": Setting("", "Set by the launcher, so that the node notices when it has ended"),
}
