"""`flood.py PORT bsm|garbage SECONDS`: ten times a busy road's traffic, or noise, on loopback."""

import random
import socket
import sys
import time

from cbf_acc.sim.broadcast import Broadcaster

SENDERS, ROUNDS_A_SECOND, BURSTS = 2000, 10, 10


def parked_cars(rng):
    """BSMs as numbers, with the stamp's bits cleared, and where those bits are."""
    for sender in range(SENDERS):
        left = rng.choice((-1, 1)) * rng.uniform(8, 60)
        frame = Broadcaster(sender, 4.5).message(rng.uniform(0, 500), 0.0, 0.0, 0.0, left)
        yield int.from_bytes(frame, "big"), len(frame)


def main(port, kind, seconds):
    rng = random.Random(0)
    cars = list(parked_cars(rng))
    air = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    print("ready", flush=True)
    sys.stdin.readline()
    start = time.monotonic()
    for burst in range(round(seconds * ROUNDS_A_SECOND * BURSTS)):
        stamp = int(time.time() * 1000) % 60_000
        for number, size in cars[burst % BURSTS :: BURSTS]:
            frame = (number | stamp << (8 * size - 24 - 58)).to_bytes(size, "big")
            garbage = rng.choice((b"", frame[:3], b"\x03\x80")) + rng.randbytes(rng.randrange(80))
            air.sendto(frame if kind == "bsm" else garbage, ("127.0.0.1", port))
        time.sleep(max(start + (burst + 1) / (ROUNDS_A_SECOND * BURSTS) - time.monotonic(), 0))


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2], float(sys.argv[3]))
