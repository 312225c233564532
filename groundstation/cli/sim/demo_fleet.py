"""What the demo flies, and the configuration that goes with it."""

import asyncio
import socket
from contextlib import ExitStack
from pathlib import Path
from typing import Final

from groundstation.config.api import ApiConfig
from groundstation.config.console import ConsoleConfig
from groundstation.config.dgps import DgpsConfig
from groundstation.config.feed import FeedConfig
from groundstation.config.link import LinkConfig
from groundstation.config.piccolo import PiccoloConfig
from groundstation.config.pilot import PilotConfig
from groundstation.config.recording import RecordingConfig
from groundstation.config.root import Config
from groundstation.config.traffic import TrafficConfig
from groundstation.sim.aircraft.software import FirmwareName
from groundstation.sim.dgps.base_station import run_base_station
from groundstation.sim.feeds.vehicles import VEHICLES, run_feed
from groundstation.sim.link.channel import ChannelSettings
from groundstation.sim.pilot.receiver import run_pilot
from groundstation.sim.runner import SimSettings, run_simulator
from groundstation.sim.traffic.receiver import run_receiver
from groundstation.transports.endpoint import parse_endpoint

FIRST_ADDRESS: Final = 1234
RECORDING_QUOTA_MB: Final = 100


class DemoFleet:
    """The simulated equipment reaches the daemon as real equipment could: over UDP, on loopback."""

    def __init__(
        self,
        aircraft: int,
        loss: float,
        prelaunch: bool,
        firmware: FirmwareName | None = None,
        speed_up: int = 1,
    ) -> None:
        addresses = range(FIRST_ADDRESS, FIRST_ADDRESS + aircraft)
        firmwares: list[FirmwareName] = [firmware or "2.0"] * aircraft
        if firmware is None and aircraft > 1:
            firmwares[-1] = "2.2"
        self._settings = SimSettings(
            addresses,
            ChannelSettings(loss=loss),
            prelaunch=prelaunch,
            firmwares=firmwares,
            variant="mixed",
            speed_up=speed_up,
        )
        self._ports = _free_ports(["radio", "pilot", "base", "traffic", *VEHICLES])

    def config(self, directory: Path, console: ConsoleConfig, api: ApiConfig) -> Config:
        return Config(
            state_dir=directory / "state",
            pilot_address=FIRST_ADDRESS,
            piccolo=PiccoloConfig(height_datum="msl"),
            link=(LinkConfig(url=self._sends("radio"), aircraft=tuple(self._settings.addresses)),),
            console=(console,),
            api=api,
            pilot=PilotConfig(self._listens("pilot"), "crsf"),
            dgps=DgpsConfig(self._listens("base")),
            feed=tuple(FeedConfig(name, name, self._listens(name)) for name in VEHICLES),
            traffic=TrafficConfig(self._listens("traffic")),
            recording=RecordingConfig(directory / "recordings", RECORDING_QUOTA_MB),
        )

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(run_simulator([parse_endpoint(self._listens("radio"))], self._settings))
            tasks.create_task(run_pilot(parse_endpoint(self._sends("pilot"))))
            tasks.create_task(run_base_station(parse_endpoint(self._sends("base"))))
            tasks.create_task(run_receiver(parse_endpoint(self._sends("traffic"))))
            for name in VEHICLES:
                tasks.create_task(run_feed(name, parse_endpoint(self._sends(name))))

    def _sends(self, name: str) -> str:
        return f"udp://127.0.0.1:{self._ports[name]}"

    def _listens(self, name: str) -> str:
        return f"udp-listen://127.0.0.1:{self._ports[name]}"


def _free_ports(names: list[str]) -> dict[str, int]:
    with ExitStack() as stack:
        sockets = {name: stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for name in names}
        for each in sockets.values():
            each.bind(("127.0.0.1", 0))
        return {name: each.getsockname()[1] for name, each in sockets.items()}
