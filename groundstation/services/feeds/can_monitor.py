"""Shows the servo commands that autopilots put on a CAN bus. It never sends a frame."""

from typing import Any, NamedTuple

from groundstation.config.can_monitor import CanMonitorConfig
from groundstation.piccolo.can import SERVO_COUNT, decode_frame
from groundstation.piccolo.framing import BROADCAST_ADDRESS
from groundstation.services.hub import Hub
from groundstation.transports.can_port import CanPort

MAX_AUTOPILOTS = 80
CHANNELS = range(1, SERVO_COUNT + 1)


class Servo(NamedTuple):
    pulse_us: int
    angle_deg: float
    heard_at: float


class CanMonitorService:
    def __init__(self, config: CanMonitorConfig, hub: Hub) -> None:
        self._name = config.name
        self._hub = hub
        self._port = CanPort(config.endpoint, self._frame_received, self._state_changed)
        self._autopilots: dict[int, dict[int, Servo]] = {}  # the longest silent comes first
        self._frames = 0
        self._sensors_heard_at: float | None = None
        hub.status[f"can_monitor/{config.name}"] = self.status

    async def run(self) -> None:
        await self._port.run()

    def status(self) -> dict[str, Any]:
        now, sensors_at = self._hub.now(), self._sensors_heard_at
        return {
            "name": self._name,
            "url": str(self._port.endpoint),
            "open": self._port.is_open,
            "reason": self._port.reason,
            "frames": self._frames,
            "simulated_sensors_age_s": None if sensors_at is None else round(now - sensors_at, 3),
            "autopilots": [
                {
                    "address": address,
                    "age_s": round(now - max(servo.heard_at for servo in servos.values()), 3),
                    "servos": [_show(channel, servos.get(channel), now) for channel in CHANNELS],
                }
                for address, servos in sorted(self._autopilots.items())
            ],
        }

    def _frame_received(self, identifier: int, data: bytes) -> None:
        self._frames += 1
        message = decode_frame(identifier, data)
        if message is None:
            return
        now = self._hub.suspend.arrival()
        if message["address"] == BROADCAST_ADDRESS:
            self._sensors_heard_at = now
        elif message["type"].startswith("SERVOS_"):
            servos = self._servos_of(message["address"])
            for channel in message["type"].split("_")[1:]:
                pulse_us, angle_deg = message[f"pulse_{channel}_us"], message[f"angle_{channel}_deg"]
                servos[int(channel)] = Servo(pulse_us, angle_deg, now)

    def _servos_of(self, address: int) -> dict[int, Servo]:
        servos = self._autopilots[address] = self._autopilots.pop(address, {})
        if len(self._autopilots) > MAX_AUTOPILOTS:
            del self._autopilots[next(iter(self._autopilots))]
        return servos

    def _state_changed(self, is_open: bool, reason: str) -> None:
        text = f"CAN bus {self._name} is " + ("open" if is_open else f"closed: {reason}")
        self._hub.events.emit("can_monitor", "info" if is_open else "warning", text, self._hub.now())


def _show(channel: int, servo: Servo | None, now: float) -> dict[str, Any]:
    if servo is None:
        return {"channel": channel, "pulse_us": None, "angle_deg": None, "age_s": None}
    age_s = round(now - servo.heard_at, 3)
    return {"channel": channel, "pulse_us": servo.pulse_us, "angle_deg": servo.angle_deg, "age_s": age_s}
