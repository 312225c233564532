"""Waypoint transfers on firmware 2.2. The handshake is unconfirmed, so this is its strictest reading.

Nothing is echoed. An upload is acknowledged late, and only when its block is complete, the window is full or
the sender asks. A download stops at a full window. What is not acknowledged within 10 s lapses.
"""

from collections.abc import Callable
from functools import partial
from typing import Final

from groundstation.piccolo.messages import Message
from groundstation.sim.aircraft.autopilot import Autopilot
from groundstation.sim.aircraft.waypoints import BLOCK_TIMEOUT_S

WINDOW: Final = 42
RECORDS_A_PACKET: Final = 14
ACKNOWLEDGE_DELAY_S: Final = 0.2

Send = Callable[[Message], None]


def _listing(action: str, indices: list[int]) -> Message:
    return {"type": "WAYPOINT_LIST_RANGE", "action": action, "waypoints": indices}


def _packets(waypoints: list[Message], acknowledge: bool) -> list[Message]:
    records = [{name: value for name, value in each.items() if name != "type"} for each in waypoints]
    return [
        {"type": "WAYPOINTS", "waypoints": records[at : at + RECORDS_A_PACKET], "acknowledge": acknowledge}
        for at in range(0, len(records), RECORDS_A_PACKET)
    ]


def widened(indices: list[int]) -> list[int]:
    """A range as the vendor reads it: to the end of its group of 8, or all of its only group."""
    if not indices:
        return []
    first, last = indices[0], indices[-1]
    return list(range(first - first % 8 if first // 8 == last // 8 else first, (last | 7) + 1))


class WaypointTransfers:
    """Set `echoes` for the other reading, in which stored waypoints come back in place of action 4."""

    def __init__(self, autopilot: Autopilot) -> None:
        self.echoes = False
        self._autopilot, self._waypoints = autopilot, autopilot.waypoints
        self._received: list[Message] = []
        self._to_send: list[Message] = []
        self._unacknowledged: set[int] = set()

    def restart(self) -> None:
        self._received = []
        self._lapse()

    def store(self, message: Message, send: Send, now: float) -> list[Message]:
        stored = False
        for record in message["waypoints"]:
            if len(self._received) >= WINDOW:
                break
            self._received.append(record)
            stored |= bool(self._waypoints.store({"type": "WAYPOINT", **record}, now))
        if stored or message["acknowledge"] or len(self._received) >= WINDOW:
            self._autopilot.after("acknowledge", ACKNOWLEDGE_DELAY_S, partial(self._acknowledge, send))
        else:
            self._autopilot.after("acknowledge", BLOCK_TIMEOUT_S, self._received.clear)
        return []

    def manage(self, message: Message, now: float) -> list[Message]:
        if message["action"] == "acknowledge":
            self._unacknowledged -= set(message["waypoints"])
            return self._fill_window()
        if message["action"] == "block_transfer":
            self._received.clear()
        answers = self._waypoints.manage(message, now)
        if message["action"] == "request":
            return self.send([each for each in answers if each["type"] == "WAYPOINT"])
        return answers

    def send(self, waypoints: list[Message]) -> list[Message]:
        """Announce these, in place of any that still wait, and send as many as the window allows."""
        self._to_send = waypoints
        return [_listing("block_transfer", [each["index"] for each in waypoints]), *self._fill_window()]

    def _fill_window(self) -> list[Message]:
        room = WINDOW - len(self._unacknowledged)
        going, self._to_send = self._to_send[:room], self._to_send[room:]
        self._unacknowledged |= {each["index"] for each in going}
        if going:
            self._autopilot.after("download", BLOCK_TIMEOUT_S, self._lapse)
        return _packets(going, acknowledge=False)

    def _lapse(self) -> None:
        self._to_send, self._unacknowledged = [], set()

    def _acknowledge(self, send: Send) -> None:
        received, self._received = self._received, []
        if self.echoes:
            for packet in _packets(received, acknowledge=True):
                send(packet)
        else:
            send(_listing("acknowledge", [each["index"] for each in received]))
