"""The simulator in real time, on real endpoints."""

import asyncio
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from groundstation.sim.aircraft.aircraft import Aircraft
from groundstation.sim.aircraft.departures import Departure
from groundstation.sim.aircraft.downlink import DEFAULT_BANDWIDTH_MODE
from groundstation.sim.aircraft.software import FirmwareName
from groundstation.sim.link.channel import Channel, ChannelSettings
from groundstation.sim.link.link_end import LinkSettings
from groundstation.sim.link.network import SimulatedNetwork
from groundstation.sim.link.variants import Variant, flag_masks
from groundstation.transports.endpoint import Endpoint
from groundstation.transports.port import Port


@dataclass(frozen=True)
class SimSettings:
    """Outages count from the start, and cut only the first link, so that a second can take over.

    A mask, if either is set, goes to every aircraft in place of the variant's.
    """

    addresses: Sequence[int] = (1234,)
    channel: ChannelSettings = field(default_factory=ChannelSettings)
    lost_data_mask: int = 0
    resync_mask: int = 0
    prelaunch: bool = False
    speed_up: float = 1.0
    bandwidth_mode: int = DEFAULT_BANDWIDTH_MODE
    echo_payload: bool = False
    seed: int = 0
    variant: Variant = "tolerant"
    # Given to the aircraft in turn.
    firmwares: Sequence[FirmwareName] = ("2.0",)
    departures: Sequence[Departure] = ()

    def link_settings(self, slot: int) -> LinkSettings:
        masks = self.lost_data_mask, self.resync_mask
        if not any(masks):
            masks = flag_masks(self.variant, slot, self.seed)
        return LinkSettings(self.channel.full_duplex, self.channel.bit_rate, *masks)


class Simulator:
    """Every aircraft is on every endpoint. Its times, as `now` gives them, are seconds since it was made."""

    def __init__(self, endpoints: Sequence[Endpoint], settings: SimSettings) -> None:
        self._started = time.monotonic()
        channel = settings.channel
        self.aircraft = {
            address: Aircraft(
                address,
                [settings.link_settings(slot)] * len(endpoints),
                slot=slot,
                prelaunch=settings.prelaunch,
                speed_up=settings.speed_up,
                bandwidth_mode=settings.bandwidth_mode,
                echo_payload=settings.echo_payload,
                firmware=settings.firmwares[slot % len(settings.firmwares)],
                departures=settings.departures,
                seed=settings.seed,
                unix_time=time.time(),
            )
            for slot, address in enumerate(settings.addresses)
        }
        self.radios = [
            SimulatedNetwork(
                Channel(replace(channel, outages=()) if index else channel, settings.seed + index),
                [aircraft.links[index] for aircraft in self.aircraft.values()],
            )
            for index in range(len(endpoints))
        ]
        self.ports = [self._port(endpoint, index) for index, endpoint in enumerate(endpoints)]
        self._wake = asyncio.Event()

    def now(self) -> float:
        return time.monotonic() - self._started

    async def run(self) -> None:
        """Run until cancelled."""
        loop = asyncio.get_running_loop()
        async with asyncio.TaskGroup() as tasks:
            for port in self.ports:
                tasks.create_task(port.run())
            while True:
                self._wake.clear()
                timer = loop.call_later(self._serve(), self._wake.set)
                try:
                    await self._wake.wait()
                finally:
                    timer.cancel()

    def _serve(self) -> float:
        """Pass on what has arrived, and return how long to sleep."""
        now = self.now()
        for radio, port in zip(self.radios, self.ports, strict=True):
            radio.advance(now)
            if data := radio.to_station():
                port.write(data)
        deadlines = [due for radio in self.radios if (due := radio.next_deadline()) is not None]
        return min(deadlines, default=now + 60) - self.now()

    def _port(self, endpoint: Endpoint, index: int) -> Port:
        def on_data(data: bytes) -> None:
            if self.radios[index].from_station(data, self.now()):
                port.confirm_peer()
            self._wake.set()

        port = Port(endpoint, on_data)
        return port


async def run_simulator(endpoints: Sequence[Endpoint], settings: SimSettings) -> None:
    """Run until cancelled."""
    await Simulator(endpoints, settings).run()
