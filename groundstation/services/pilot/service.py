"""Reads the pilot's console and hands each good sample to the station."""

from collections.abc import Mapping
from typing import Any, Final

from groundstation.config.pilot import PilotConfig
from groundstation.core.pilot.pilot import SAMPLE_LIFE_S
from groundstation.core.pilot.sticks import ChannelMap, ReadClock, SwitchFilter
from groundstation.formats.pilot.channels import PACKED_SIZE, unpack_channels
from groundstation.formats.pilot.crsf import RC_CHANNELS, CrsfParser
from groundstation.formats.pilot.sbus import SbusParser
from groundstation.piccolo.messages import PILOT
from groundstation.services.hub import Hub
from groundstation.services.pilot.joystick import Joystick
from groundstation.transports.port import Port

# Only the newest sample matters, so the rest of a long read is not worth the loop's time.
_NEWEST_BYTES: Final = 1024


class PilotService:
    def __init__(self, config: PilotConfig, hub: Hub) -> None:
        self._config = config
        self._hub = hub
        self._map = ChannelMap(
            {str(control): channel for control, channel in config.channels.items()},
            config.reversed,
            {
                "flap": config.idle_flap_us,
                "brakes": config.idle_brakes_us,
                "parachute": config.idle_parachute_us,
            },
        )
        self._parser = SbusParser() if config.format == "sbus" else CrsfParser()
        self._clock = ReadClock()
        self._switches = SwitchFilter(self._map.channels)
        self._source: Joystick | Port
        if config.format == "joystick":
            self._source = Joystick(config.endpoint, self._tap, self._joystick_sampled, self._port_changed)
        else:
            self._source = Port(config.endpoint, self._data_received, self._port_changed)
        self._command: dict[str, Any] | None = None
        self._pulses_us: dict[int, int] = {}
        self._failsafe = False
        self._samples = 0
        self._late_samples = 0
        hub.status["pilot"] = self.status

    async def run(self) -> None:
        await self._source.run()

    def status(self) -> dict[str, Any]:
        snapshot = self._hub.station.pilot.snapshot(self._hub.now())
        return {
            **snapshot,
            "url": str(self._source.endpoint),
            "format": self._config.format,
            "open": self._source.is_open,
            "reason": self._source.reason,
            "failsafe": self._failsafe,
            "samples": self._samples,
            "late_samples": self._late_samples,
            "bad_frames": self._parser.stats.bad_packets,
            "command": self._command if snapshot["live"] else None,
            "channels_us": {str(n): us for n, us in self._pulses_us.items()} if snapshot["live"] else None,
        }

    def _tap(self, data: bytes) -> None:
        self._hub.tap("pilot", "in", data)

    def _data_received(self, data: bytes) -> None:
        taken_at = self._clock.date(len(data), self._hub.now())
        self._tap(data)
        if len(data) > _NEWEST_BYTES:
            self._parser.finish()
            data = data[-_NEWEST_BYTES:]
        if isinstance(self._parser, SbusParser):
            frames = self._read_sbus(self._parser, data)
        else:
            frames = _read_crsf(self._parser, data)
        for frame in frames:
            self._switches.add(dict(enumerate(frame, 1)), self._hub.now())
        if not frames or (pulses_us := self._switches.pulses_us()) is None:
            return
        if self._hub.now() - taken_at > SAMPLE_LIFE_S:
            self._late_samples += 1
        else:
            self._pulses_us = dict(enumerate(frames[-1], 1))
            self._sample(pulses_us, taken_at)

    def _read_sbus(self, parser: SbusParser, data: bytes) -> list[list[int]]:
        good: list[list[int]] = []
        for frame in parser.feed(data):
            self._failsafe = frame.failsafe
            if frame.failsafe:
                good.clear()
                self._hub.station.pilot.failsafe(self._hub.now())
            elif not frame.frame_lost:  # a lost frame repeats the last values that were heard
                good.append(frame.pulses_us)
        return good

    def _joystick_sampled(self, pulses_us: Mapping[int, int]) -> None:
        now = self._hub.now()
        for control, channel in self._map.channels.items():
            if channel not in pulses_us:
                text = f"The joystick has no channel {channel}; correct pilot.{control}_channel"
                self._hub.events.emit_sparingly("pilot_channel_missing", "warning", text, now)
                return
        self._pulses_us = dict(pulses_us)
        self._sample(pulses_us, now)

    def _sample(self, pulses_us: Mapping[int, int], taken_at: float) -> None:
        self._samples += 1
        self._command = self._map.command(pulses_us)
        self._hub.station.pilot.sample(PILOT.encode(self._command), self._command["manual"], taken_at)

    def _port_changed(self, is_open: bool, reason: str) -> None:
        self._parser.finish()
        if not is_open:
            text = f"The pilot console's port {self._source.endpoint} is closed: {reason}"
            self._hub.events.emit_sparingly("pilot_port_closed", "warning", text, self._hub.now())


def _read_crsf(parser: CrsfParser, data: bytes) -> list[list[int]]:
    return [
        [1500 + round((raw - 992) * 5 / 8) for raw in unpack_channels(frame.payload)]
        for frame in parser.feed(data)
        if frame.type == RC_CHANNELS and len(frame.payload) >= PACKED_SIZE
    ]
