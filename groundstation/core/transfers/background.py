"""Reads what is aboard each aircraft without being asked, from capacity that nothing else needs."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Final, NamedTuple

import structlog

from groundstation.core.aircraft.aircraft import Aircraft
from groundstation.core.aircraft.network import Network
from groundstation.core.aircraft.uplink import BACKGROUND_TTL_S
from groundstation.core.commands.log import Command, Refused
from groundstation.core.fleet.vehicles import Fleet, Message, Vehicle
from groundstation.core.link.link import Link
from groundstation.core.link.outbox import DeliveryState
from groundstation.core.link.polled import PolledLink
from groundstation.core.pilot.pilot import Pilot
from groundstation.core.transfers import limits, parameters
from groundstation.core.transfers.aircraft_cache import AircraftCache, AircraftCaches
from groundstation.core.transfers.exchange import Exchange, Steps, TransferError
from groundstation.core.transfers.runner import Transfers
from groundstation.core.transfers.waypoint_reader import WaypointReader, list_waypoints
from groundstation.piccolo.framing import Stream
from groundstation.piccolo.parameter_rules import PAIRED
from groundstation.piccolo.parameters import NAMED, Values, requests_for

SCAN_S: Final = 1.0
# So that the first contact with a whole fleet lengthens a round of polls only a little.
MAX_READING: Final = 8
# About as many bytes as two telemetry packets.
WAYPOINTS_A_REQUEST: Final = 14
# Between requests on a busy link. Five aircraft at 5 Hz make one, and their plans must be known too.
BUSY_INTERVAL_S: Final = 2.0
# After a reading that left something unknown, such as a request that this aircraft never answers.
PAUSE_S: Final = 60.0

log = structlog.get_logger()


class _Reading(NamedTuple):
    exchange: Exchange
    steps: Steps[None]


class BackgroundReader:
    """The answers reach the cache as anyone's do, so a reading can be dropped and begun again at will."""

    def __init__(
        self,
        fleet: Fleet,
        network: Network,
        links: Mapping[str, Link],
        caches: AircraftCaches,
        transfers: Transfers,
        pilot: Pilot,
    ) -> None:
        self._network = network
        self._links = links
        self._caches = caches
        self._pilot = pilot
        self._transfers = transfers
        self._readings: dict[Aircraft, _Reading] = {}
        self._paused_until: dict[Aircraft, float] = {}
        self._scan_at = self._asked_at = 0.0
        fleet.reported.subscribe(self._heard)

    def tick(self, now: float) -> None:
        if now >= self._scan_at:
            self._scan_at = now + SCAN_S
            self._scan(now)
        for aircraft, (exchange, steps) in list(self._readings.items()):
            if not self._may_read(aircraft, now):
                self._drop(aircraft, now)
            elif self._has_capacity(aircraft, now):
                exchange.now = now
                self._advance(aircraft, steps, now)

    def _scan(self, now: float) -> None:
        self._paused_until = {each: until for each, until in self._paused_until.items() if now < until}
        for aircraft in self._network.aircraft.values():
            if len(self._readings) >= MAX_READING:
                return
            if aircraft in self._readings or aircraft in self._paused_until:
                continue
            cache = self._caches[aircraft.id]
            if not (_lacking(aircraft, cache) and self._may_read(aircraft, now)):
                continue
            if self._link(aircraft).has_spare_capacity or (
                not self._readings and self._has_capacity(aircraft, now)
            ):
                self._begin(aircraft, cache, now)

    def _begin(self, aircraft: Aircraft, cache: AircraftCache, now: float) -> None:
        def send(message: Message, _ttl_s: float, now: float) -> Command:
            self._asked_at = now
            return aircraft.uplink.request_in_background(message, now)

        exchange = Exchange(aircraft, cache, self._transfers.blocks, send, now)
        exchange.patience_s = BACKGROUND_TTL_S
        self._readings[aircraft] = _Reading(exchange, _read(exchange))

    def _advance(self, aircraft: Aircraft, steps: Steps[None], now: float) -> None:
        try:
            next(steps)
            return
        except StopIteration:
            pass
        except Exception:
            log.exception("background reading crashed")
        del self._readings[aircraft]
        if _lacking(aircraft, self._caches[aircraft.id]):
            self._paused_until[aircraft] = now + PAUSE_S

    def _drop(self, aircraft: Aircraft, now: float) -> None:
        del self._readings[aircraft]
        aircraft.outbox[Stream.AUTOPILOT].discard(
            DeliveryState.CANCELLED, "it has to wait", now, lambda item: item.background
        )

    def _heard(self, vehicle: Vehicle, message: Message, _now: float) -> None:
        for aircraft, reading in self._readings.items():
            if aircraft.vehicle is vehicle:
                reading.exchange.hear(message)

    def _may_read(self, aircraft: Aircraft, now: float) -> bool:
        return (
            self._network.aircraft.get(aircraft.address) is aircraft
            # Which packets carry its waypoints is known from its version, or else from its first status.
            and (aircraft.firmware.family is not None or aircraft.vehicle.state["mode"] is not None)
            and aircraft.selector.active is not None
            and not aircraft.lost
            and not self._pilot.flown_by_hand(now)
            and aircraft.may_ask(now)
            and not self._transfers.running(aircraft.address)
            and not self._transfers.blocks.open_at(aircraft.address, now)
        )

    def _has_capacity(self, aircraft: Aircraft, now: float) -> bool:
        link = self._link(aircraft)
        is_overloaded = isinstance(link, PolledLink) and link.overloaded
        return link.has_spare_capacity or (not is_overloaded and now >= self._asked_at + BUSY_INTERVAL_S)

    def _link(self, aircraft: Aircraft) -> Link:
        assert aircraft.selector.active
        return self._links[aircraft.selector.active.settings.name]


def _lacking(aircraft: Aircraft, cache: AircraftCache) -> list[Callable[[Exchange], Steps[object]]]:
    """The steps that would fetch what is not known."""
    named = (aircraft.firmware.controller, aircraft.firmware.controller_version) == NAMED
    wanted = (
        (_read_limits, not cache.limits_current),
        (_read_plan, not cache.plan_complete),
        (_read_paired_parameters, named and not cache.values.keys() >= PAIRED),
    )
    return [steps for steps, lacks in wanted if lacks]


def _read(exchange: Exchange) -> Steps[None]:
    for steps in _lacking(exchange.aircraft, exchange.cache):
        # Nobody waits for the outcome, and what the aircraft withholds must not keep the rest unknown.
        with suppress(TransferError, Refused):
            yield from steps(exchange)


def _read_limits(exchange: Exchange) -> Steps[Message]:
    return exchange.ask(limits.REQUEST)


def _read_plan(exchange: Exchange) -> Steps[None]:
    cache, listed = exchange.cache, (yield from list_waypoints(exchange))
    unknown = [index for index in listed if index in cache.outdated or index not in cache.waypoints]
    yield from WaypointReader(exchange, unknown).request_missing(WAYPOINTS_A_REQUEST)


def _read_paired_parameters(exchange: Exchange) -> Steps[Values]:
    """A single CONTROLLER_DATA command is checked against these."""
    return parameters.ask_all(exchange, requests_for(PAIRED))
