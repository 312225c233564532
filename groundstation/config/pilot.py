"""The `[pilot]` section: the pilot's console, and which of its channels is which."""

from dataclasses import replace
from typing import Annotated, Final, Literal

from msgspec import Meta

from groundstation.config.section import Section
from groundstation.transports.endpoint import NTRIP_PORTS, Endpoint, parse_endpoint

Control = Literal[
    "aileron", "elevator", "throttle", "rudder", "flap", "brakes", "parachute", "manual", "ignition"
]
Channel = Annotated[int, Meta(ge=1)]
Pulse = Annotated[int, Meta(ge=800, le=2200)]

_CHANNEL_COUNTS: Final = {"crsf": 16, "sbus": 18, "joystick": 272}
_LINE_SETTINGS: Final = {
    "crsf": {"baud": "420000"},
    "sbus": {"baud": "100000", "parity": "even", "stop_bits": "2"},
}


class PilotConfig(Section, frozen=True):
    url: str
    format: Literal["crsf", "sbus", "joystick"]
    manual_channel: Channel = 5
    aileron_channel: Channel = 1
    elevator_channel: Channel = 2
    throttle_channel: Channel = 3
    rudder_channel: Channel = 4
    flap_channel: Channel | None = None
    brakes_channel: Channel | None = None
    parachute_channel: Channel | None = None
    ignition_channel: Channel | None = None
    reversed: tuple[Control, ...] = ()
    idle_flap_us: Pulse = 1500
    idle_brakes_us: Pulse = 1000
    idle_parachute_us: Pulse = 1000

    def __post_init__(self) -> None:
        try:
            scheme = parse_endpoint(self.url).scheme
        except ValueError as error:
            raise ValueError(f"url: {error}") from None
        if scheme in NTRIP_PORTS:
            raise ValueError(f"url: {scheme}:// carries corrections, not sticks; give the receiver's port")
        if (scheme == "joystick") != (self.format == "joystick"):
            raise ValueError('format: "joystick" and a url like joystick:///dev/input/js0 need each other')
        self._check_channels()

    def _check_channels(self) -> None:
        count = _CHANNEL_COUNTS[self.format]
        users: dict[int, str] = {}
        for control, channel in self.channels.items():
            key = f"{control}_channel"
            if channel > count:
                raise ValueError(f"{key}: {self.format} has no channel {channel}; use 1 to {count}")
            if channel in users:
                raise ValueError(f"{key}: channel {channel} is also {users[channel]}; give each its own")
            users[channel] = key
        for control in self.reversed:
            if control not in self.channels:
                raise ValueError(f"reversed: {control} has no channel; set {control}_channel or remove it")

    @property
    def channels(self) -> dict[Control, int]:
        """The controls that have a channel."""
        channels: dict[Control, int | None] = {
            "aileron": self.aileron_channel,
            "elevator": self.elevator_channel,
            "throttle": self.throttle_channel,
            "rudder": self.rudder_channel,
            "flap": self.flap_channel,
            "brakes": self.brakes_channel,
            "parachute": self.parachute_channel,
            "ignition": self.ignition_channel,
            "manual": self.manual_channel,
        }
        return {control: channel for control, channel in channels.items() if channel is not None}

    @property
    def endpoint(self) -> Endpoint:
        """A serial port has the format's own line settings, except where the url gives others."""
        endpoint = parse_endpoint(self.url)
        if endpoint.scheme != "serial":
            return endpoint
        return replace(endpoint, options={**_LINE_SETTINGS[self.format], **endpoint.options})
