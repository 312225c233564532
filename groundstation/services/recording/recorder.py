"""Hands everything that happens to the recorder, and raises the alarm when the disk does not take it."""

import asyncio
import re
import threading
import time
from collections.abc import Callable
from dataclasses import asdict
from operator import itemgetter
from typing import Any, Final

from groundstation.config.recording import RecordingConfig
from groundstation.core.commands.log import Command
from groundstation.core.events import Event
from groundstation.core.fleet.vehicles import Message, Vehicle
from groundstation.piccolo.firmware import UNKNOWN, Firmware
from groundstation.recording.format import (
    AircraftQuality,
    CommandRecord,
    EventRecord,
    FirmwareRecord,
    Quality,
    ReceiverRecord,
    Settings,
    State,
    TargetRecord,
)
from groundstation.recording.recorder import Recorder
from groundstation.schema import TrafficReceiver, TrafficTarget
from groundstation.services.hub import Direction, Hub
from groundstation.transports.threads import shorten_switch_interval

CHECK_S: Final = 1.0
STATE_INTERVAL_S: Final = 0.2
STALL_S: Final = 2.0
CLOSE_S: Final = 1.0
_STATE_OF: Final = itemgetter(*State.__struct_fields__)
# An endpoint's text hides its password, but not its user name.
_LOGIN: Final = re.compile(r"(?<=://).*?:\*\*\*@")


class RecorderService:
    def __init__(
        self,
        config: RecordingConfig,
        hub: Hub,
        settings: Settings,
        wall_ns: Callable[[], int] = time.time_ns,
    ) -> None:
        self.recorder = Recorder(config, settings, hub.now, wall_ns)
        self._config = config
        self._hub = hub
        self._thread = threading.Thread(target=self.recorder.run, name="recorder", daemon=True)
        self._state_due: dict[str, float] = {}
        self._firmware: dict[str, Firmware] = {}
        self._quality: dict[str, Quality] = {}
        self._problem: str | None = None
        self._dropped = 0
        hub.port_bytes.subscribe(self._on_port_bytes)
        hub.station.downlink.subscribe(self._on_downlink)
        hub.events.published.subscribe(self._on_event)
        hub.station.commands.changed.subscribe(self._on_command)
        hub.fleet.updated.subscribe(self._on_update)
        hub.station.traffic.reported.subscribe(self._on_target)
        hub.station.traffic.swept.subscribe(self._on_receiver)
        hub.status["recorder"] = self.status

    async def run(self) -> None:
        if not self._thread.is_alive():
            shorten_switch_interval()
            self._thread.start()
        try:
            while True:
                self.tick()
                await asyncio.sleep(CHECK_S)
        except asyncio.CancelledError:
            await self._close()
            raise

    def tick(self) -> None:
        now = self._hub.now()
        self._note_quality(now)
        problem = self._find_problem(now)
        if problem and not self._problem:
            text = f"The flight is not being recorded: {problem}. Flying is not affected"
            self._hub.events.emit("recording_failed", "alarm", text, now)
        elif self._problem and not problem:
            text = f"Recording has resumed; {self._dropped} records were dropped so far"
            self._hub.events.emit("recording_resumed", "info", text, now)
        self._problem = problem

    def status(self) -> dict[str, Any]:
        recorder, file = self.recorder, self.recorder.file
        return {
            "recording": self._problem is None,
            "problem": self._problem,
            "file": file.path.name if file else None,
            "quota_bytes": self._config.quota_bytes,
            "queued_bytes": recorder.queued_bytes,
            "written_records": recorder.written_records,
            "dropped_records": recorder.dropped_records,
        }

    async def _close(self) -> None:
        now = self._hub.now()
        self._note_quality(now)
        self.recorder.stop()
        while self._thread.is_alive() and self._hub.now() < now + CLOSE_S and not self._is_stalled(now):
            await asyncio.sleep(0.005)

    def _is_stalled(self, now: float) -> bool:
        busy_since = self.recorder.busy_since
        return busy_since is not None and now - busy_since > STALL_S

    def _find_problem(self, now: float) -> str | None:
        before, self._dropped = self._dropped, self.recorder.dropped_records
        if self._is_stalled(now):
            return "the disk does not answer"
        if problem := self.recorder.problem:
            return f"[recording] directory: {problem}"
        if self._dropped > before:
            return self._problem or "the disk is too slow"
        return None

    def _note_quality(self, now: float) -> None:
        for name, link in self._hub.station.links.items():
            aircraft = [
                AircraftQuality(
                    address, **_pick(session.snapshot(now), AircraftQuality.__struct_fields__[1:])
                )
                for address, session in link.sessions.items()
            ]
            quality = Quality(**_pick(link.snapshot(now) | {"aircraft": aircraft}, Quality.__struct_fields__))
            if quality != self._quality.get(name):
                self._quality[name] = quality
                self.recorder.put_record(("quality", name), quality, now)

    def _on_port_bytes(self, channel: str, direction: Direction, data: bytes, now: float) -> None:
        self.recorder.put((channel, direction), data, now)

    def _on_downlink(self, source: int, stream: int, data: bytes) -> None:
        self.recorder.put(("downlink", source, stream), data, self._hub.now())

    def _on_event(self, event: Event) -> None:
        record = EventRecord(event.kind, event.severity, _LOGIN.sub("", event.text), event.vehicle)
        self.recorder.put_record(("events",), record, self._hub.now())

    def _on_command(self, command: Command, _now: float) -> None:
        record = CommandRecord(
            id=command.id,
            vehicle=str(command.address),
            name=command.message["type"],
            state=command.state.value,
            source=command.source,
            command=command.message,
            reason=command.reason or None,
            link=command.link,
            answer=command.answer,
            objection=command.objection,
            adopted=command.adopted,
        )
        self.recorder.put_record(("commands",), record, self._hub.now())

    def _on_target(self, target: TrafficTarget) -> None:
        record = TargetRecord(**_pick(dict(target), TargetRecord.__struct_fields__))
        self.recorder.put_record(("traffic", "targets"), record, self._hub.now())

    def _on_receiver(self, status: TrafficReceiver) -> None:
        record = ReceiverRecord(status["state"], status["problem"], status["age_s"])
        self.recorder.put_record(("traffic", "receiver"), record, self._hub.now())

    def _on_update(self, vehicle: Vehicle, _message: Message, _measured_at: float) -> None:
        now = self._hub.now()
        recorded = self._firmware.get(vehicle.id, UNKNOWN)
        if vehicle.firmware is not recorded and vehicle.firmware != recorded:
            self._firmware[vehicle.id] = vehicle.firmware
            self.recorder.put_record(
                ("firmware", vehicle.id), FirmwareRecord(**asdict(vehicle.firmware)), now
            )
        if now >= self._state_due.get(vehicle.id, now):
            self._state_due[vehicle.id] = now + STATE_INTERVAL_S
            self.recorder.put_record(("vehicle", vehicle.id, "state"), State(*_STATE_OF(vehicle.state)), now)


def _pick(values: dict[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
    return {name: values[name] for name in names}
