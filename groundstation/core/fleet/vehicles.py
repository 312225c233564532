"""The latest known state of every vehicle, whatever its make."""

from collections.abc import Callable
from math import inf
from typing import Any, Final

from groundstation.core.events import Topic
from groundstation.piccolo.firmware import UNKNOWN, Firmware

Message = dict[str, Any]

COMMON_FIELDS: Final = (
    "latitude_deg",
    "longitude_deg",
    "height_m",
    "height_datum",
    "ground_speed_mps",
    "course_deg",
    "indicated_airspeed_mps",
    "climb_rate_mps",
    "roll_deg",
    "pitch_deg",
    "yaw_deg",
    "main_voltage_v",
    "main_current_a",
    "gps_fix",
    "satellites_tracked",
    "dop",
    "mode",
    "flying",
    "true_airspeed_mps",
)


class Vehicle:
    def __init__(self, vehicle_id: str, format: str) -> None:
        self.id = vehicle_id
        self.format = format
        self.firmware: Firmware = UNKNOWN
        self.state: dict[str, Any] = dict.fromkeys(COMMON_FIELDS)
        self.updated_at: float | None = None
        self._messages: dict[str, tuple[Message, float]] = {}
        # For each message of which only a part has been decoded, what decodes the whole.
        self._builders: dict[str, Callable[[], Message]] = {}
        self._state_times: dict[str, float] = {}

    @property
    def messages(self) -> dict[str, tuple[Message, float]]:
        """The latest message of every type, whole, with its time."""
        while self._builders:
            name, build = self._builders.popitem()
            self._messages[name] = (build(), self._messages[name][1])
        return self._messages

    def update(
        self,
        message: Message,
        summary: dict[str, Any],
        now: float,
        build: Callable[[], Message] | None = None,
    ) -> None:
        """With `build`, `message` is only a part, and the whole is built if somebody asks for it."""
        name = message["type"]
        self._messages[name] = (message, now)
        if build:
            self._builders[name] = build
        else:
            self._builders.pop(name, None)
        if summary:
            self.state.update(summary)
            self._state_times.update(dict.fromkeys(summary, now))
        self.updated_at = now

    def redate(self, shift_s: float, now: float) -> None:
        """Move the time of all that is known, since its age has turned out to be another."""
        self._messages = {
            name: (each, min(now, time + shift_s)) for name, (each, time) in self._messages.items()
        }
        self._state_times = {name: min(now, time + shift_s) for name, time in self._state_times.items()}
        if self.updated_at is not None:
            self.updated_at = min(now, self.updated_at + shift_s)

    def clear(self) -> None:
        self.state = dict.fromkeys(COMMON_FIELDS)
        self._messages, self._builders, self._state_times, self.updated_at = {}, {}, {}, None

    def measured_at(self, name: str) -> float:
        """When one of the common fields was last reported."""
        return self._state_times.get(name, -inf)

    def newest(self, message_types: tuple[str, ...]) -> tuple[Message, float]:
        """The last readable message of any of these types, and its time. It is empty if there is none."""
        messages = self.messages
        heard = [messages[name] for name in message_types if name in messages]
        readable = [entry for entry in heard if "payload_hex" not in entry[0]]
        return max(readable, key=lambda entry: entry[1], default=({}, -inf))

    def latest(self, message_type: str) -> Message | None:
        entry = self.messages.get(message_type)
        return entry[0] if entry else None

    def snapshot(self, now: float, *, messages: bool = True) -> dict[str, Any]:
        """The common fields with the age of each, and the latest message of every type."""
        # Rounding is slow, and most of the fields came in the same packet.
        age_at = {time: round(now - time, 3) for time in set(self._state_times.values())}
        view = {
            "id": self.id,
            "format": self.format,
            "age_s": None if self.updated_at is None else round(now - self.updated_at, 3),
            **self.firmware.snapshot(),
            **self.state,
            "ages_s": {name: age_at[time] for name, time in self._state_times.items()},
        }
        if messages:
            view["messages"] = {
                name: {**message, "age_s": round(now - time, 3)}
                for name, (message, time) in self.messages.items()
            }
        return view


class Fleet:
    def __init__(self) -> None:
        self.vehicles: dict[str, Vehicle] = {}
        # Every packet. Of a Piccolo's telemetry it has only the essentials; `Vehicle.latest` gives the whole.
        self.updated: Topic[[Vehicle, Message, float]] = Topic()
        # The same without a Piccolo's telemetry, which is most of the traffic.
        self.reported: Topic[[Vehicle, Message, float]] = Topic()
        # Drop what you know of this vehicle. It is still listed if it was only forgotten.
        self.removed: Topic[[Vehicle]] = Topic()
        self.forgotten: Topic[[Vehicle, float]] = Topic()
        # Set while the station reads what piled up during a suspend. None of it may pass for newer than this.
        self.backlog_since: float | None = None

    def add(self, vehicle_id: str, format: str) -> Vehicle:
        """List a vehicle, even before it is heard."""
        if vehicle_id not in self.vehicles:
            self.vehicles[vehicle_id] = Vehicle(vehicle_id, format)
        return self.vehicles[vehicle_id]

    def redate(self, vehicle_id: str, shift_s: float, now: float) -> None:
        self.vehicles[vehicle_id].redate(shift_s, now if self.backlog_since is None else self.backlog_since)

    def remove(self, vehicle_id: str) -> None:
        if vehicle := self.vehicles.pop(vehicle_id, None):
            self.removed.publish(vehicle)

    def forget(self, vehicle_id: str, now: float) -> None:
        """Keep it listed, but drop all that was heard, since that may have come from another aircraft."""
        vehicle = self.vehicles[vehicle_id]
        vehicle.clear()
        self.removed.publish(vehicle)
        self.forgotten.publish(vehicle, now)

    def update(
        self, vehicle_id: str, format: str, message: Message, summary: dict[str, Any], now: float
    ) -> None:
        """Take in a message, and the common fields that it speaks of, as they stood at `now`."""
        if self.backlog_since is not None:
            now = min(now, self.backlog_since)
        vehicle = self.add(vehicle_id, format)
        vehicle.update(message, summary, now)
        self.updated.publish(vehicle, message, now)
        self.reported.publish(vehicle, message, now)

    def update_telemetry(
        self,
        vehicle_id: str,
        essentials: Message,
        summary: dict[str, Any],
        now: float,
        build: Callable[[], Message],
    ) -> None:
        """As `update`, for a Piccolo's telemetry. `build` decodes the whole message."""
        if self.backlog_since is not None:
            now = min(now, self.backlog_since)
        vehicle = self.vehicles[vehicle_id]
        vehicle.update(essentials, summary, now, build)
        self.updated.publish(vehicle, essentials, now)
