"""An aeroplane that crosses the field again and again, as a receiver would report it in SBS lines."""

import asyncio
import math
import time
from typing import Final, NamedTuple

from groundstation.sim.flight.airframe import Point
from groundstation.sim.flight.plan import HOME
from groundstation.transports.endpoint import Endpoint
from groundstation.transports.port import Port

PERIOD_S: Final = 0.5


class Aeroplane(NamedTuple):
    """It flies level along a line of `length_m` whose middle is at `middle`, and then starts again."""

    icao: str
    callsign: str
    middle: Point
    course_deg: float
    speed_mps: float
    length_m: float

    def lines(self, elapsed_s: float) -> bytes:
        along_m = elapsed_s * self.speed_mps % self.length_m - self.length_m / 2
        latitude, longitude, height_m = self.middle.moved(math.radians(self.course_deg), along_m)
        feet, knots = 25 * round(height_m / 0.3048 / 25), self.speed_mps / 0.514444
        kinds = {
            1: f"{self.callsign:8},,,,,,,,,,,0",
            3: f",{feet},,,{latitude:.5f},{longitude:.5f},,,,,,0",
            4: f",,{knots:.0f},{self.course_deg:.0f},,,0,,,,,0",
        }
        return "".join(
            f"MSG,{kind},1,1,{self.icao},1,,,,,{rest}\r\n" for kind, rest in kinds.items()
        ).encode()


# Well above the simulated fleet, so that it is seen but raises no alarm.
PASSING: Final = Aeroplane("A0DE30", "DEMO172", HOME._replace(height_m=1370), 70, 55, 10_000)


async def run_receiver(endpoint: Endpoint) -> None:
    """Send until cancelled."""
    port, started = Port(endpoint, lambda _: None, expects_data=False), time.monotonic()
    async with asyncio.TaskGroup() as tasks:
        tasks.create_task(port.run())
        while True:
            await asyncio.sleep(PERIOD_S)
            port.write(PASSING.lines(time.monotonic() - started))
