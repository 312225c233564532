"""A base receiver: RTCM 3 mixed with NMEA, once a second.

The messages are well formed and of a realistic size, but the observations are made up: no receiver
could take a fix from them.
"""

import asyncio
import random
from datetime import UTC, datetime, timedelta
from typing import Final

from pynmeagps import llh2ecef

from groundstation.formats.dgps import rtcm3
from groundstation.formats.dgps.nmea import encode_coordinates, encode_sentence
from groundstation.transports.endpoint import Endpoint
from groundstation.transports.port import Port

LATITUDE_DEG: Final = 45.70
LONGITUDE_DEG: Final = -121.50
HEIGHT_M: Final = 150.0
GEOID_SEPARATION_M: Final = -21.0
STATION_ID: Final = 1
SATELLITES: Final = (2, 5, 7, 9, 13, 15, 20, 27, 30)

_GPS_EPOCH: Final = datetime(1980, 1, 6, tzinfo=UTC)
_LEAP_SECONDS: Final = timedelta(seconds=18)


def _frame(*fields: tuple[int, int]) -> bytes:
    """Pack (width, value) pairs, most significant bit first."""
    bits = "".join(f"{value & (1 << width) - 1:0{width}b}" for width, value in fields)
    bits += "0" * (-len(bits) % 8)
    return rtcm3.encode(int(bits, 2).to_bytes(len(bits) // 8))


def reference_message() -> bytes:
    """Type 1005, for a station that observes GPS alone."""
    point = llh2ecef(LATITUDE_DEG, LONGITUDE_DEG, HEIGHT_M + GEOID_SEPARATION_M)
    x, y, z = (round(axis * 10_000) for axis in point)
    return _frame(
        (12, 1005), (12, STATION_ID), (6, 0), (4, 0b1000), (38, x), (2, 0), (38, y), (2, 0), (38, z)
    )


def observations(when: datetime) -> bytes:
    """Type 1074: MSM4, with the L1 C/A signal of each satellite."""
    time_of_week_ms = (when + _LEAP_SECONDS - _GPS_EPOCH) % timedelta(weeks=1) // timedelta(milliseconds=1)
    noise = random.Random(time_of_week_ms)
    header = [(12, 1074), (12, STATION_ID), (30, time_of_week_ms), (19, 0)]
    masks = [(64, sum(1 << 64 - satellite for satellite in SATELLITES)), (32, 1 << 30), (len(SATELLITES), -1)]
    # Width and range of: whole and fractional milliseconds, fine range, phase, lock, half cycle, C/N0.
    columns = [(8, 67, 86), (10, 0, 1023), (15, -9000, 9000), (22, -9000, 9000), (4, 15, 15), (1, 0, 0)]
    columns.append((6, 38, 50))
    cells = [(width, noise.randint(low, high)) for width, low, high in columns for _ in SATELLITES]
    return _frame(*header, *masks, *cells)


def sentences(when: datetime) -> bytes:
    time, place = f"{when:%H%M%S}.00", encode_coordinates(LATITUDE_DEG, LONGITUDE_DEG)
    used = ",".join(f"{satellite:02}" for satellite in SATELLITES) + "," * (12 - len(SATELLITES))
    texts = [
        f"GPRMC,{time},A,{place},0.000,,{when:%d%m%y},,,A",
        f"GPGGA,{time},{place},1,{len(SATELLITES):02},0.9,{HEIGHT_M},M,{GEOID_SEPARATION_M},M,,",
        f"GPGSA,A,3,{used},1.6,0.9,1.3",
    ]
    groups = [SATELLITES[start : start + 4] for start in range(0, len(SATELLITES), 4)]
    for index, group in enumerate(groups, 1):
        sky = ",".join(f"{satellite:02},{15 + 2 * satellite},{11 * satellite:03},44" for satellite in group)
        texts.append(f"GPGSV,{len(groups)},{index},{len(SATELLITES):02},{sky}")
    return b"".join(map(encode_sentence, texts))


def epoch(when: datetime) -> bytes:
    return sentences(when) + reference_message() + observations(when)


async def run_base_station(endpoint: Endpoint) -> None:
    """Send until cancelled."""
    port = Port(endpoint, lambda _: None, expects_data=False)
    async with asyncio.TaskGroup() as tasks:
        tasks.create_task(port.run())
        while True:
            await asyncio.sleep(1.001 - datetime.now(UTC).microsecond / 1e6)
            port.write(epoch(datetime.now(UTC).replace(microsecond=0)))
