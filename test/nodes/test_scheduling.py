"""What the kernel says of a process that has asked for its precedence."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from cbf_acc.nodes.scheduling import take_realtime_priority

PROCESS = """
import json, os, re, sys, threading
from cbf_acc.nodes.scheduling import Precedence, take_precedence
os.nice(3)
threads = [threading.Thread(target=threading.Event().wait, daemon=True) for _ in range(3)]
for thread in threads:
    thread.start()
plain, worker, idle = (thread.native_id for thread in threads)
os.sched_setscheduler(idle, os.SCHED_IDLE, os.sched_param(0))
take_precedence(Precedence[sys.argv[1]], never_late=worker)
def told(thread):
    path = f"/proc/self/task/{thread}/sched"
    found = os.path.exists(path) and re.search(r"se.slice +: +(\\d+)", open(path).read())
    return os.sched_getscheduler(thread), os.getpriority(os.PRIO_PROCESS, thread), found and int(found[1])
print(json.dumps([told(thread) for thread in (os.getpid(), plain, worker, idle)]))
"""
KERNEL = tuple(int(part) for part in os.uname().release.replace("-", ".").split(".")[:2])


def after_taking(precedence):
    """The policies, nice values and slices of the main thread, a plain one, the worker and an idle one."""
    told = subprocess.run(
        [sys.executable, "-c", PROCESS, precedence], capture_output=True, check=True, cwd=Path("/")
    )
    return zip(*json.loads(told.stdout), strict=True)


def test_a_late_precedence_spares_the_worker_and_a_policy_that_was_chosen():
    policies, _, _ = after_taking("LATE")
    assert policies == (os.SCHED_BATCH, os.SCHED_BATCH, os.SCHED_OTHER, os.SCHED_IDLE)


def test_an_early_precedence_shortens_the_slice_and_keeps_the_share():
    policies, nice_values, slices = after_taking("EARLY")
    assert policies == (os.SCHED_OTHER,) * 3 + (os.SCHED_IDLE,)
    assert set(nice_values) == {min(os.getpriority(os.PRIO_PROCESS, 0) + 3, 19)}
    if KERNEL < (6, 12) or not slices[0]:
        pytest.skip("this kernel takes no wish for a time slice, or does not show it")
    assert slices[:3] == (700_000,) * 3


def test_a_priority_that_the_kernel_refuses_is_no_error():
    assert not take_realtime_priority(100)
