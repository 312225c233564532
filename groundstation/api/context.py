"""What the routes and the WebSocket share, and how both show the station."""

import asyncio
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from groundstation import __version__
from groundstation.api.alarms import Alarms
from groundstation.api.idempotency import IdempotencyKeys
from groundstation.api.pacer import Pacer
from groundstation.config.api import ApiConfig
from groundstation.core.commands.log import Command
from groundstation.core.events import Event
from groundstation.piccolo import rules
from groundstation.services.hub import Hub
from groundstation.services.link.service import LinkService
from groundstation.services.modem.service import ModemService

View = dict[str, Any]


class Context:
    def __init__(
        self,
        config: ApiConfig,
        hub: Hub,
        token: str,
        state_dir: Path | None,
        links: Mapping[str, LinkService] | None = None,
        modem: ModemService | None = None,
    ) -> None:
        self.config = config
        self.hub = hub
        self.links = links or {}
        self.modem = modem
        self.station = hub.station
        self.token = token
        self.alarms = Alarms(hub.events)
        self.keys = IdempotencyKeys(state_dir)
        self.caches = hub.station.caches
        self.transfers = hub.station.transfers
        self.pacer = Pacer()
        self.thread_turn = asyncio.Lock()
        self.counts = dict.fromkeys(
            ("connections", "websockets", "requests", "refused_requests", "missed_updates"), 0
        )
        self._started_at = time.monotonic()
        hub.status["api"] = lambda: dict(self.counts)

    @property
    def is_replay(self) -> bool:
        return self.hub.replay is not None

    def show_vehicle(self, vehicle_id: str, *, messages: bool) -> View:
        view = self.station.vehicle_snapshot(vehicle_id, self.hub.now(), messages=messages)
        view["replay"] = self.is_replay
        if "address" in view:
            view["guidance"] = self.hub.guidance.guide.diversion(vehicle_id)
        return view

    def show_command(self, command: Command) -> View:
        found = [each["text"] for each in command.findings]
        warnings = list(dict.fromkeys((*rules.warnings(command.message), *command.warnings, *found)))
        return command.snapshot(self.hub.now()) | {"warnings": warnings}

    def show_event(self, event: Event) -> View:
        return event.snapshot(self.hub.now()) | {"needs_acknowledgement": event.id in self.alarms.standing}

    def show_station(self) -> View:
        hub, station, now = self.hub, self.station, self.hub.now()
        return {
            "version": __version__,
            "uptime_s": round(time.monotonic() - self._started_at, 3),
            "replay": None if hub.replay is None else hub.replay.snapshot(),
            "aircraft": list(station.network.aircraft),
            "pilot_address": station.pilot.address,
            "dynamic_enumeration": station.network.enumerating,
            "links": [link.snapshot() for link in self.links.values()],
            "pilot": station.pilot.snapshot(now),
            "base": station.base.snapshot(now),
            "services": {name: snapshot() for name, snapshot in hub.status.items()},
        }
