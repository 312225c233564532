"""Wires the services together, and starts and stops them in order."""

import asyncio
import gc
from typing import Final

import structlog

from groundstation import __version__
from groundstation.api.credentials import CredentialsError, load_token
from groundstation.api.service import ApiService
from groundstation.config.root import Config
from groundstation.core.consoles.station_stream import StationStream
from groundstation.core.saved_state import Setup
from groundstation.core.station import Station
from groundstation.documents import DocumentError
from groundstation.geo import geoid
from groundstation.piccolo.messages import autopilot_catalogue
from groundstation.recording.format import Settings
from groundstation.services.consoles.checks import ConsoleCheckService
from groundstation.services.consoles.service import ConsoleGroup, ConsoleService
from groundstation.services.dgps.service import DgpsService
from groundstation.services.feeds.can_monitor import CanMonitorService
from groundstation.services.feeds.service import FeedService
from groundstation.services.geo.files import load_boundary, open_terrain
from groundstation.services.geo.terrain import TerrainService
from groundstation.services.host.event_log import log_events_and_commands
from groundstation.services.host.state import StateDirError, StateService, locked
from groundstation.services.host.supervision import Service, supervise
from groundstation.services.host.systemd import Watchdog, notify
from groundstation.services.hub import Hub
from groundstation.services.link.service import LinkService
from groundstation.services.modem.service import ModemService
from groundstation.services.outputs.cot import CotService
from groundstation.services.outputs.ids import load_ids
from groundstation.services.pilot.service import PilotService
from groundstation.services.recording.recorder import RecorderService
from groundstation.services.ticker import Ticker
from groundstation.services.traffic.service import TrafficService

FINISH_FRAME_S: Final = 1.0
STOP_S: Final = 3.0

log = structlog.get_logger()


class StartError(Exception):
    """The daemon cannot start as configured. The text names the key and says how to fix it."""


class Daemon:
    def __init__(self, config: Config) -> None:
        autopilot = autopilot_catalogue(config.piccolo.fuel_flow_first, config.piccolo.lo_res_rate_dps)
        self.config = config
        self.hub = Hub(Station(config.link, autopilot, config.piccolo.firmware_settings(), config.alerts))
        self.links: dict[str, LinkService] = {}

    async def run(self, stop: asyncio.Event) -> None:
        try:
            with locked(self.config.state_dir):
                await self._serve(self._build(), stop)
        except (StateDirError, CredentialsError, DocumentError) as error:
            raise StartError(str(error)) from None

    def _build(self) -> dict[str, Service]:
        config, hub = self.config, self.hub
        log_events_and_commands(hub.station)
        radio = next((link.radio for link in config.link if link.radio), None)
        station_stream = StationStream(hub.station, radio and radio.replace("-", "_"))
        # Before the recorder subscribes, so that consoles get each packet first.
        consoles, ticker = ConsoleGroup(hub, station_stream), Ticker(hub, station_stream)
        services: dict[str, Service] = {}
        if config.recording:
            services["recorder"] = RecorderService(config.recording, hub, Settings.of(config))
        self.links = links = {each.name: LinkService(each, hub) for each in config.link}
        modem = ModemService(hub, links)
        services |= {f"link {name}": link for name, link in links.items()}
        services |= {"ticker": ticker, "suspend": hub.suspend, "modem": modem}
        services |= {f"console {each.url}": ConsoleService(each, consoles) for each in config.console}
        services |= {f"feed {each.name}": FeedService(each, hub) for each in config.feed}
        services |= {f"CAN monitor {each.name}": CanMonitorService(each, hub) for each in config.can_monitor}
        geoid.load_grid()
        hub.station.heights.piccolo_datum = config.piccolo.datum_of
        hub.station.check_settings = config.checks
        if config.console:
            services["console checks"] = ConsoleCheckService(hub)
        if config.terrain:
            services["terrain"] = TerrainService(open_terrain(config.terrain), hub)
        if config.boundary:
            hub.station.boundary = load_boundary(config.boundary)
        if config.pilot:
            services["pilot"] = PilotService(config.pilot, hub)
        if config.dgps:
            services["dgps"] = DgpsService(config.dgps, hub)
        if config.traffic:
            services["traffic"] = TrafficService(config.traffic, hub)
        if config.output:
            services |= self._outputs()
        if config.api:
            token = load_token(config.api, config.state_dir)
            services["api"] = ApiService(config.api, hub, token, config.state_dir, links, modem)
        services["watchdog"] = Watchdog([ticker.idle_s, *(link.idle_s for link in links.values())])
        aircraft = {link.name: list(link.aircraft) for link in config.link}
        configured = Setup(aircraft, config.pilot_address, config.dynamic_enumeration, None)
        services["state"] = state = StateService(config.state_dir, configured, hub)
        state.restore()
        return services

    def _outputs(self) -> dict[str, Service]:
        ids, saver = load_ids(self.config.state_dir, self.hub)
        services: dict[str, Service] = {"output ids": saver}
        for index, each in enumerate(self.config.output):
            if each.format == "mavlink":
                from groundstation.services.outputs.mavlink import MavlinkService  # Loads pymavlink.

                services[f"output {index}"] = MavlinkService(each, index, ids, self.hub)
            else:
                services[f"output {index}"] = CotService(each, index, ids, self.hub)
        return services

    async def _serve(self, services: dict[str, Service], stop: asyncio.Event) -> None:
        # Else each full collection would walk every imported module, for longer than a frame can wait.
        gc.freeze()
        tasks = {
            name: asyncio.create_task(supervise(name, each, self.hub)) for name, each in services.items()
        }
        log.info("started", version=__version__)
        if not (self.config.link or self.config.feed):
            log.warning("the configuration has no [[link]] and no [[feed]], so no vehicle will be heard")
        notify("READY=1")
        try:
            await stop.wait()
            notify("STOPPING=1")
            await _within(
                FINISH_FRAME_S, [asyncio.create_task(each.finish_frame()) for each in self.links.values()]
            )
        finally:
            # The modem needs its link to leave command mode; the recorder takes down what all the others say.
            last = [tasks.pop("recorder")] if "recorder" in tasks else []
            await _cancel([tasks.pop("modem")])
            # Once while clients can still be told, and again for what they sent meanwhile.
            self.hub.station.shut_down(self.hub.now())
            await _cancel(list(tasks.values()))
            self.hub.station.shut_down(self.hub.now())
            await _cancel(last)
            log.info("stopped")


async def _cancel(tasks: list[asyncio.Task[None]]) -> None:
    for task in tasks:
        task.cancel()
    await _within(STOP_S, tasks)


async def _within(seconds: float, tasks: list[asyncio.Task[None]]) -> None:
    if tasks:
        await asyncio.wait(tasks, timeout=seconds)
