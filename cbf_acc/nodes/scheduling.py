"""How a node's threads ask Linux for the processor. No ROS is imported here."""

import contextlib
import ctypes
import os
import platform
import struct
from enum import Enum, auto

SHORT_SLICE_NS = 700_000  # under the kernel's own, yet long enough for a node's part of a control step
_SCHED_SETATTR = {"x86_64": 314, "aarch64": 274}  # Python has no call for it, and nor has an older libc
_SCHED_ATTR = struct.Struct("IIQiIQQQ")  # size, policy, flags, nice, priority, runtime, deadline, period


class Precedence(Enum):
    """When a thread that wakes gets a busy processor. It needs no privilege, and changes no thread's share."""

    EARLY = auto()  # from Linux 6.12 on, a shorter time slice goes first; older kernels ignore it
    ORDINARY = auto()
    LATE = auto()  # it interrupts no other thread


def take_realtime_priority(priority: int) -> bool:
    """For every thread of this process, DDS's included, and those that they start. False if it is refused."""
    try:
        for thread in _threads():
            with contextlib.suppress(ProcessLookupError):
                os.sched_setscheduler(thread, os.SCHED_RR, os.sched_param(priority))
    except OSError:
        return False
    return True


def take_precedence(precedence: Precedence, never_late: int | None = None) -> None:
    """For each thread that has no policy yet, as far as the system allows. `never_late` is a thread's id."""
    for thread in _threads():
        with contextlib.suppress(OSError):
            if os.sched_getscheduler(thread) != os.SCHED_OTHER:
                continue
            if precedence is Precedence.EARLY:
                _shorten_slice(thread)
            elif precedence is Precedence.LATE and thread != never_late:
                os.sched_setscheduler(thread, os.SCHED_BATCH, os.sched_param(0))


def _threads() -> list[int]:
    return [int(thread) for thread in os.listdir("/proc/self/task")]


def _shorten_slice(thread: int) -> None:
    if (call := _SCHED_SETATTR.get(platform.machine())) and ctypes.sizeof(ctypes.c_void_p) == 8:
        nice = os.getpriority(os.PRIO_PROCESS, thread)
        wish = _SCHED_ATTR.pack(_SCHED_ATTR.size, os.SCHED_OTHER, 0, nice, 0, SHORT_SLICE_NS, 0, 0)
        ctypes.CDLL(None).syscall(ctypes.c_long(call), ctypes.c_long(thread), wish, ctypes.c_long(0))
