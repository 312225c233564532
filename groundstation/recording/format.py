"""What a recording holds. docs/recording.md describes the format; a change that old readers would
misread needs a new VERSION."""

from typing import Annotated, Any, Final

import msgspec
from msgspec import Meta

from groundstation.config.piccolo import PiccoloConfig
from groundstation.config.root import Config
from groundstation.core.link.settings import LinkSettings
from groundstation.piccolo.autopilot import Catalogues, autopilot_catalogue
from groundstation.piccolo.firmware import Family, Firmware
from groundstation.schema import ReceiverState

VERSION: Final = 1
MAGIC: Final = b"\x89MCAP0\r\n"
# Names the metadata record, and opens the header's library field.
PRODUCT: Final = "groundstation"

CONTENTS: Final = "/recording/contents"
CONTENTS_CHANNEL: Final = 1
GAPS: Final = "/recording/gaps"
EVENTS: Final = "/events"
COMMANDS: Final = "/commands"
TRAFFIC_TARGETS: Final = "/traffic/targets"
TRAFFIC_STATUS: Final = "/traffic/receiver"


class RecordingError(ValueError):
    """A file cannot be read or written at all. The text says why."""


class FeedSettings(msgspec.Struct):
    format: str
    scheme: str
    options: dict[str, Any]


class Settings(msgspec.Struct):
    """What it takes to decode the bytes again. Endpoints are left out: they can hold a login."""

    piccolo: PiccoloConfig = PiccoloConfig()
    links: list[dict[str, Any]] = []
    feeds: dict[str, FeedSettings] = {}

    @classmethod
    def of(cls, config: Config) -> "Settings":
        return cls(
            config.piccolo,
            [{key: getattr(link, key) for key in LinkSettings.__struct_fields__} for link in config.link],
            {
                feed.name: FeedSettings(feed.format, feed.endpoint.scheme, feed.options)
                for feed in config.feed
            },
        )

    def catalogues(self, assumed_firmware: str | None = None) -> Catalogues:
        """For reading each aircraft from the start of a run."""
        piccolo, stated = self.piccolo, self.piccolo.firmware_settings()
        default = (
            Firmware.parse(assumed_firmware) if assumed_firmware and not piccolo.firmware else stated.stated
        )
        catalogues = Catalogues(
            autopilot_catalogue(piccolo.fuel_flow_first, piccolo.lo_res_rate_dps, default)
        )
        for address, firmware in stated.stated_by_address.items():
            catalogues.state(address, firmware)
        return catalogues


class Contents(msgspec.Struct):
    """Repeated through the file, so that no one damaged place makes the rest unreadable."""

    format_version: int
    run: str
    settings: Settings
    topics: dict[int, str]


class Gap(msgspec.Struct):
    dropped_records: int
    reason: str


class EventRecord(msgspec.Struct, omit_defaults=True):
    kind: str
    severity: str
    text: str
    vehicle: str | None = None


class CommandRecord(msgspec.Struct, omit_defaults=True):
    id: str
    vehicle: str
    name: str
    state: str
    source: str
    command: dict[str, Any]
    reason: str | None = None
    link: str | None = None
    answer: dict[str, Any] | None = None
    objection: str | None = None
    adopted: dict[str, Any] | None = None


class FirmwareRecord(msgspec.Struct, omit_defaults=True):
    """What the station knew of an aircraft. It is written at each change, and at the top of each file."""

    version: str | None = None
    family: Family | None = None
    controller: str | None = None
    controller_version: int | None = None


class AircraftQuality(msgspec.Struct):
    address: int
    ack_ratio_percent: int
    retransmitted_bytes: int
    duplicate_packets: int


class Quality(msgspec.Struct):
    """Counts run from the start of the daemon."""

    name: str
    open: bool
    frames: int
    unanswered_frames: int
    bytes_in: int
    bytes_out: int
    packets_in: int
    bad_packets: int
    discarded_bytes: int
    aircraft: list[AircraftQuality]


class State(msgspec.Struct, omit_defaults=True):
    latitude_deg: float | None = None
    longitude_deg: float | None = None
    height_m: float | None = None
    height_datum: str | None = None
    ground_speed_mps: float | None = None
    course_deg: float | None = None
    indicated_airspeed_mps: float | None = None
    climb_rate_mps: float | None = None
    roll_deg: float | None = None
    pitch_deg: float | None = None
    yaw_deg: float | None = None
    main_voltage_v: float | None = None
    main_current_a: float | None = None
    gps_fix: str | None = None
    satellites_tracked: int | None = None
    dop: float | None = None
    mode: str | None = None
    flying: bool | None = None
    true_airspeed_mps: float | None = None


class TargetRecord(msgspec.Struct, omit_defaults=True):
    """Another aircraft, at most once a second. `age_s` is that of its position."""

    icao: str
    latitude_deg: Annotated[float, Meta(ge=-90, le=90)]
    longitude_deg: Annotated[float, Meta(ge=-180, le=180)]
    age_s: Annotated[float, Meta(ge=0, le=3600)]
    on_ground: bool
    callsign: str | None = None
    pressure_altitude_m: float | None = None
    ellipsoid_height_m: float | None = None
    ground_speed_mps: Annotated[float, Meta(ge=0, le=10_000)] | None = None
    course_deg: float | None = None
    climb_rate_mps: float | None = None
    squawk: str | None = None


class ReceiverRecord(msgspec.Struct, omit_defaults=True):
    state: ReceiverState
    problem: str | None = None
    age_s: float | None = None


class Timestamp(msgspec.Struct):
    sec: int
    nsec: int


class LocationFix(msgspec.Struct):
    """Foxglove's message of that name, which its map panel draws."""

    timestamp: Timestamp
    frame_id: str
    latitude: float
    longitude: float
    altitude: float
    position_covariance: tuple[float, ...] = (0.0,) * 9
    position_covariance_type: int = 0
