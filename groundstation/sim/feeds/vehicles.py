"""One simulated vehicle for each feed format, flying a circle near 45.70 N, 121.50 W."""

import asyncio
import math
import time
from collections.abc import Callable
from typing import Final, NamedTuple

from groundstation.formats.feeds.ardupilot import crsf_telemetry, frsky, passthrough_ids
from groundstation.formats.feeds.kestrel import packets as kestrel_packets
from groundstation.formats.feeds.kestrel.framing import KestrelPacket
from groundstation.formats.feeds.mikrokopter.framing import NAVICTRL, MikroKopterFrame, MikroKopterParser
from groundstation.formats.feeds.mikrokopter.navidata import NAVIDATA
from groundstation.formats.feeds.sea.framing import SeaValue
from groundstation.formats.feeds.sea.table import TableOptions, build_table
from groundstation.formats.pilot import crsf
from groundstation.transports.endpoint import Endpoint
from groundstation.transports.port import Port
from groundstation.wire.layout import Layout

PERIOD_S: Final = 0.2
KESTREL_ADDRESS: Final = 1032
FIELD_ELEVATION_M: Final = 190.0

_METRES_PER_DEGREE: Final = 111_195
_GRAVITY_MPS2: Final = 9.81
_SUBSCRIPTION_S: Final = 4.0
_SEA_TABLE: Final = build_table(TableOptions())

State = dict[str, float]


class Circuit(NamedTuple):
    latitude_deg: float
    longitude_deg: float
    radius_m: float
    speed_mps: float
    height_m: float

    def state(self, elapsed_s: float) -> State:
        """Clockwise, by every name that some format has for each quantity."""
        angle = elapsed_s * self.speed_mps / self.radius_m
        reach_deg = self.radius_m / _METRES_PER_DEGREE
        heading = (math.degrees(angle) + 90) % 360
        height = self.height_m + 5 * math.sin(angle)
        return {
            "latitude_deg": self.latitude_deg + reach_deg * math.cos(angle),
            "longitude_deg": self.longitude_deg
            + reach_deg * math.sin(angle) / math.cos(math.radians(self.latitude_deg)),
            "home_latitude_deg": self.latitude_deg,
            "home_longitude_deg": self.longitude_deg,
            "home_altitude_m": FIELD_ELEVATION_M,
            "home_distance_m": self.radius_m,
            "home_bearing_deg": (heading + 90) % 360,
            **dict.fromkeys(("height_above_home_m", "altitude_m"), height),
            **dict.fromkeys(("gps_altitude_m", "msl_altitude_m", "height_m"), FIELD_ELEVATION_M + height),
            **dict.fromkeys(
                ("ground_speed_mps", "indicated_airspeed_mps", "horizontal_speed_mps"), self.speed_mps
            ),
            **dict.fromkeys(("course_deg", "yaw_deg", "compass_deg"), heading),
            "climb_rate_mps": 5 * math.cos(angle) * self.speed_mps / self.radius_m,
            "roll_deg": math.degrees(math.atan(self.speed_mps**2 / (self.radius_m * _GRAVITY_MPS2))),
            "pitch_deg": 2 * math.cos(angle),
            "main_voltage_v": max(14.4, 16.6 - elapsed_s / 1800),
            "main_current_a": 9.0,
            "satellites_tracked": 11,
            "dop": 0.9,
            "uptime_s": elapsed_s,
        }


def _pack(layout: Layout, state: State, **extra: object) -> bytes:
    return layout.pack(state | extra, report=True)


def _kestrel(state: State) -> bytes:
    flags = dict.fromkeys(
        ("msl_altitude_calibrated", "home_altitude_set", "has_gps_fix", "gps_detected", "home_set", "flying"),
        True,
    )
    return b"".join(
        KestrelPacket(kind, KESTREL_ADDRESS, 1, _pack(layout, state, mode="loiter", **flags)).encode()
        for kind, layout in kestrel_packets.LAYOUTS.items()
    )


def _passthrough(state: State, mav_type: int, mode_number: int) -> list[tuple[int, int]]:
    values: list[tuple[int, dict[str, object]]] = [
        (0x5007, {"number": 1, "value": mav_type}),
        (0x5001, {"mode_number": mode_number, "armed": True, "flying": True, "throttle_percent": 45}),
        (0x5002, {"fix_code": 3}),
        (0x5003, {}),
        (0x5004, {}),
        (0x5005, {"airspeed_flag": True}),
        (0x5005, {}),
        (0x5006, {}),
    ]
    return [
        (data_id, int.from_bytes(_pack(passthrough_ids.LAYOUTS[data_id], state, **extra), "little"))
        for data_id, extra in values
    ]


def _frsky(state: State) -> bytes:
    pairs = _passthrough(state, mav_type=2, mode_number=7)
    for axis, degrees in enumerate((state["latitude_deg"], state["longitude_deg"])):
        steps = round(abs(degrees) * passthrough_ids.COORDINATE_STEPS_PER_DEGREE)
        pairs.append((passthrough_ids.COORDINATE_ID, axis << 31 | (degrees < 0) << 30 | steps))
    unanswered_poll = b"\x7e\xa1"
    return b"".join(unanswered_poll + frsky.encode_frame(*pair) for pair in pairs)


def _crsf(state: State) -> bytes:
    pairs = [crsf_telemetry.PAIR.pack(*pair) for pair in _passthrough(state, mav_type=1, mode_number=12)]
    passthrough = crsf_telemetry.MANY_VALUES + bytes((len(pairs),)) + b"".join(pairs)
    signed_yaw = (state["yaw_deg"] + 180) % 360 - 180
    return crsf.encode_frame(crsf_telemetry.PASSTHROUGH, passthrough) + b"".join(
        crsf.encode_frame(kind, _pack(crsf_telemetry.LAYOUTS[kind], state, yaw_deg=signed_yaw))
        for kind in (crsf_telemetry.GPS, crsf_telemetry.BATTERY, crsf_telemetry.ATTITUDE)
    )


def _mikrokopter(state: State) -> bytes:
    tilt = {name: -state[name] for name in ("roll_deg", "pitch_deg")}
    flags = dict.fromkeys(("motors_on", "flying", "coming_home", "gps_good"), True)
    data = _pack(NAVIDATA, state | tilt, version=5, position_status="new", home_status="processed", **flags)
    return MikroKopterFrame(NAVICTRL, "O", data).encode()


def _sea(state: State) -> bytes:
    commands = (0x2E, 0x2C, 0x03, 0x2D, *range(0x51, 0x59))
    return b"".join(SeaValue(command, _pack(_SEA_TABLE[command], state)).encode() for command in commands)


VEHICLES: Final[dict[str, tuple[Circuit, Callable[[State], bytes]]]] = {
    "kestrel": (Circuit(45.706, -121.510, 200, 15, 100), _kestrel),
    "frsky": (Circuit(45.702, -121.496, 60, 6, 40), _frsky),
    "crsf": (Circuit(45.695, -121.508, 150, 18, 80), _crsf),
    "mikrokopter": (Circuit(45.697, -121.495, 50, 5, 30), _mikrokopter),
    "sea": (Circuit(45.700, -121.500, 1200, 55, 600), _sea),
}


def telemetry(format: str, elapsed_s: float) -> bytes:
    """What the format's vehicle sends, so long after it began."""
    circuit, encode = VEHICLES[format]
    return encode(circuit.state(elapsed_s))


async def run_feed(format: str, endpoint: Endpoint) -> None:
    """Send telemetry until cancelled. `endpoint` is the vehicle's side: udp:// for a udp-listen:// feed.

    Like a real one, the MikroKopter sends only while subscribed to. A udp-listen feed cannot ask before
    it has heard something, so it also sends its version while it waits, as it would to another tool.
    """
    started = time.monotonic()
    subscribed_until = -math.inf if format == "mikrokopter" else math.inf
    requests = MikroKopterParser()

    def on_data(data: bytes) -> None:
        nonlocal subscribed_until
        port.confirm_peer()
        if any(frame[:2] == (NAVICTRL, "o") for frame in requests.feed(data)):
            subscribed_until = max(subscribed_until, time.monotonic() + _SUBSCRIPTION_S)

    port = Port(endpoint, on_data, expects_data=False)
    version = MikroKopterFrame(NAVICTRL, "V", bytes((2, 8, 11, 0, 0, 0, 0, 0, 0, 0))).encode()
    async with asyncio.TaskGroup() as tasks:
        tasks.create_task(port.run())
        while True:
            await asyncio.sleep(PERIOD_S)
            now = time.monotonic()
            port.write(telemetry(format, now - started) if now < subscribed_until else version)
