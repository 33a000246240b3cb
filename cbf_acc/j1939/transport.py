"""Frames in, whole messages out: the broadcast transport (BAM) carries those longer than eight bytes."""

from collections.abc import Mapping
from dataclasses import dataclass

from cbf_acc.j1939.frame import BROADCAST, Frame, destination_of, pgn_of, source_of

_ANNOUNCE_PGN, _PACKET_PGN = 0xEC00, 0xEB00
_BAM = 0x20
_PACKET_BYTES = 7
_PACKET_TIMEOUT = 0.75  # [s]


@dataclass(slots=True)
class _Session:
    name: str
    size: int
    heard: float
    data: bytes = b""


class Assembler:
    """Picks out the messages in `names` (by PGN). It keeps at most one transfer a source."""

    def __init__(self, names: Mapping[int, str]) -> None:
        self._names = names
        self._sessions: dict[int, _Session] = {}
        self.malformed = 0

    def take(self, frame: Frame, now: float) -> tuple[str, bytes] | None:
        """The name and payload of the message that `frame` completes, if any."""
        identifier, data = frame
        pgn = pgn_of(identifier)
        name = self._names.get(pgn)
        if name is None and (
            pgn not in (_ANNOUNCE_PGN, _PACKET_PGN) or destination_of(identifier) != BROADCAST
        ):
            return None
        if len(data) < 8:
            self.malformed += 1
            return None
        if name is not None:
            return name, data
        if pgn == _PACKET_PGN:
            return self._add_packet(source_of(identifier), data, now)
        self._announce(source_of(identifier), data, now)
        return None

    def _announce(self, source: int, data: bytes, now: float) -> None:
        self._sessions.pop(source, None)
        name = self._names.get(int.from_bytes(data[5:8], "little"))
        size = int.from_bytes(data[1:3], "little")
        if data[0] != _BAM or name is None:
            return
        if size > 8 and data[3] == _packets(size):
            self._sessions[source] = _Session(name, size, now)
        else:
            self.malformed += 1

    def _add_packet(self, source: int, data: bytes, now: float) -> tuple[str, bytes] | None:
        session = self._sessions.pop(source, None)
        if session is None:
            return None
        if data[0] != _packets(len(session.data)) + 1 or now - session.heard > _PACKET_TIMEOUT:
            self.malformed += 1
            return None
        session.data += data[1:8]
        session.heard = now
        if len(session.data) >= session.size:
            return session.name, session.data[: session.size]
        self._sessions[source] = session
        return None


def broadcast(identifier: int, payload: bytes) -> list[Frame]:
    """The frames that carry a long message."""
    tail, count = BROADCAST << 8 | source_of(identifier), _packets(len(payload))
    head = bytes([_BAM, *len(payload).to_bytes(2, "little"), count, 0xFF])
    frames = [Frame(0x1CEC0000 | tail, head + pgn_of(identifier).to_bytes(3, "little"))]
    for index in range(count):
        part = payload[index * _PACKET_BYTES :][:_PACKET_BYTES].ljust(_PACKET_BYTES, b"\xff")
        frames.append(Frame(0x1CEB0000 | tail, bytes([index + 1]) + part))
    return frames


def _packets(size: int) -> int:
    return -(-size // _PACKET_BYTES)
