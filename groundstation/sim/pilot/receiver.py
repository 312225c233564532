"""A pilot's receiver: sticks that sway gently, as CRSF or S.BUS."""

import asyncio
import math
from collections.abc import Callable
from typing import Final, Literal

from groundstation.formats.pilot import crsf, sbus
from groundstation.formats.pilot.channels import CHANNEL_COUNT, pack_channels
from groundstation.transports.endpoint import Endpoint
from groundstation.transports.port import Port

Format = Literal["crsf", "sbus"]

PERIOD_S: Final = 0.02


def sticks_at(time_s: float, manual: bool) -> list[float]:
    """Pulse widths for the default mapping: aileron, elevator, throttle, rudder, manual switch."""
    aileron, elevator = 1500 + 150 * math.sin(time_s / 2), 1500 + 40 * math.sin(time_s / 3)
    return [aileron, elevator, 1550, 1500, 2000 if manual else 1000]


def encode_sticks(format: Format, pulses_us: list[float]) -> bytes:
    """One frame. Channels beyond those given are centred."""
    pulses_us = pulses_us + [1500] * (CHANNEL_COUNT - len(pulses_us))
    if format == "sbus":
        return sbus.SbusFrame([sbus.raw_from_pulse(pulse) for pulse in pulses_us]).encode()
    raw = [round(992 + (pulse - 1500) * 8 / 5) for pulse in pulses_us]
    return crsf.encode_frame(crsf.RC_CHANNELS, pack_channels(raw))


async def run_pilot(
    endpoint: Endpoint, format: Format = "crsf", manual: Callable[[float], bool] = lambda _: False
) -> None:
    """Send until cancelled. `manual` gives the switch's position from the seconds since the start."""
    port = Port(endpoint, lambda _: None, expects_data=False)
    clock = asyncio.get_running_loop().time
    started = clock()
    async with asyncio.TaskGroup() as tasks:
        tasks.create_task(port.run())
        while True:
            elapsed = clock() - started
            port.write(encode_sticks(format, sticks_at(elapsed, manual(elapsed))))
            await asyncio.sleep(PERIOD_S)
