"""`sentinel.py CORE FILE`: note each time the machine keeps an idle process on that core waiting."""

import os
import sys
import time

NAP, STALL = 0.004, 0.008  # [s]

if __name__ == "__main__":
    os.sched_setaffinity(0, {int(sys.argv[1])})
    with open(sys.argv[2], "w", buffering=1) as log:
        while True:
            asleep = time.monotonic()
            time.sleep(NAP)
            if time.monotonic() - asleep > NAP + STALL:
                print(time.monotonic(), file=log)
