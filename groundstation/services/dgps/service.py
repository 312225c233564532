"""Reads a base receiver or a caster: corrections go to every link, and NMEA to the station's telemetry."""

import asyncio
from collections import deque
from datetime import UTC, datetime
from typing import Any, Final

from groundstation.config.dgps import DgpsConfig
from groundstation.core.dgps.base_station import Position
from groundstation.core.dgps.correction_meter import CorrectionMeter, advise
from groundstation.core.dgps.move_check import MOVED_M
from groundstation.core.link.link import Link
from groundstation.formats.dgps.nmea import NmeaDecoder, encode_coordinates, encode_sentence
from groundstation.formats.dgps.rtcm import Correction, Item, ReceiverParser, Sentence
from groundstation.formats.dgps.ublox import UbxFrame
from groundstation.services.dgps.ntrip import NtripClient
from groundstation.services.dgps.ublox import UbloxBase
from groundstation.services.hub import Hub
from groundstation.transports.endpoint import parse_endpoint
from groundstation.transports.port import Port

MAX_UNREAD_BYTES: Final = 64 * 1024
SILENT_AFTER_S: Final = 10.0
WATCH_INTERVAL_S: Final = 0.25
# Parsed between turns of the loop. Even a slice full of false headers takes only milliseconds.
_SLICE_BYTES: Final = 128


class DgpsService:
    def __init__(self, config: DgpsConfig, hub: Hub) -> None:
        self._config = config
        self._hub = hub
        self._base = hub.station.base
        self._parser = ReceiverParser()
        self._gps_decoder = NmeaDecoder()
        self._meter = CorrectionMeter()
        self._unread: deque[tuple[bytes, float]] = deque()
        self._unread_bytes = 0
        self._parsed_at = 0.0
        self._has_unread = asyncio.Event()
        self._counts = dict.fromkeys(("messages", "filtered", "late", "overrun_bytes"), 0)
        self._is_flowing = False
        self._dropped_before: dict[str, int] = {}
        self._overloaded: set[str] = set()
        self._source = self._open_source(config.url) if config.url else None
        self._gps = Port(parse_endpoint(config.gps_url), self._gps_received) if config.gps_url else None
        self._ublox = None
        if config.receiver and isinstance(self._source, Port):
            self._ublox = UbloxBase(hub, self._source.write)
        self._base.tolerance_m = config.reference_tolerance_m
        self._base.is_local = isinstance(self._source, Port)
        self._base.move_check.limit_m = max(MOVED_M, config.reference_tolerance_m)
        if config.latitude_deg is not None:
            self._base.fixed_position = Position(*(getattr(config, name) for name in Position._fields))
        self._base.position_changed.subscribe(lambda _: self._position_changed())
        self._base.move_check.changed.subscribe(self._position_changed)
        hub.status["dgps"] = self.status

    def _open_source(self, url: str) -> NtripClient | Port:
        endpoint = parse_endpoint(url)
        if endpoint.is_caster:
            return NtripClient(endpoint, self._config, self._data_received, self._source_changed, self._gga)
        return Port(endpoint, self._data_received, self._source_changed)

    async def run(self) -> None:
        for link in self._hub.station.links.values():
            link.corrections.max_age_s = self._config.max_age_s
            link.corrections.set_filter(self._config.passes)
        async with asyncio.TaskGroup() as tasks:
            for part in filter(None, (self._source, self._gps, self._ublox)):
                tasks.create_task(part.run())
            tasks.create_task(self._parse())
            while True:
                await asyncio.sleep(WATCH_INTERVAL_S)
                self._watch(self._hub.now())

    def status(self) -> dict[str, Any]:
        now, source = self._hub.now(), self._source
        age_s, rates = self._meter.age_s(now), self._meter.rates(now)
        return {
            "url": str(source.endpoint) if source else None,
            "open": source.is_open if source else False,
            "reason": source.reason if source else "no source is configured",
            "broadcasting": source is not None and self._base.sends_corrections,
            "age_s": None if age_s is None else round(age_s, 3),
            "bytes_per_s": round(sum(rates.values()), 1),
            "bytes_per_s_by_type": {str(number): round(rate, 1) for number, rate in rates.items()},
            **self._counts,
            "bad_frames": self._parser.stats.bad_packets,
            "receiver": self._ublox.state if self._ublox else None,
            "links": {
                name: {
                    "sent": link.corrections.sent,
                    "dropped": link.corrections.dropped,
                    "capacity_bytes_per_s": round(_capacity(link, now), 1),
                    "overloaded": name in self._overloaded,
                    "constellations_left_out": list(link.corrections.shedding.left_out),
                }
                for name, link in self._hub.station.links.items()
            },
        }

    def _data_received(self, data: bytes) -> None:
        self._hub.tap("dgps", "in", data)
        self._unread.append((data, self._hub.suspend.arrival()))
        self._unread_bytes += len(data)
        while self._unread_bytes > MAX_UNREAD_BYTES:
            self._counts["overrun_bytes"] += len(self._pop_unread()[0])
        self._has_unread.set()

    def _pop_unread(self) -> tuple[bytes, float]:
        self._unread_bytes -= len(self._unread[0][0])
        return self._unread.popleft()

    async def _parse(self) -> None:
        while await self._has_unread.wait():
            data, arrived = self._pop_unread()
            for start in range(0, len(data), _SLICE_BYTES):
                self._handle(self._parser.feed(data[start : start + _SLICE_BYTES]), arrived)
                await asyncio.sleep(0)
            self._parsed_at = arrived
            if not self._unread:
                self._has_unread.clear()

    def _handle(self, items: list[Item], arrived: float) -> None:
        for item in items:
            if isinstance(item, UbxFrame):
                if self._ublox:
                    self._ublox.frame_received(item)
            elif isinstance(item, Sentence):
                # A caster's NMEA describes somebody else's antenna.
                if self._gps is None and isinstance(self._source, Port):
                    self._base.take_sentence(item.message, arrived)
            elif item.number:
                self._correction_received(item, arrived)

    def _correction_received(self, correction: Correction, arrived: float) -> None:
        assert self._source is not None
        self._source.confirm_peer()
        now = self._hub.now()
        self._counts["messages"] += 1
        if point := correction.reference_point():
            self._base.check_reference(point, now)
        raw, is_late = correction.raw, now - arrived > self._config.max_age_s
        if not self._config.passes(correction.number):
            self._counts["filtered"] += 1
        elif is_late:
            self._counts["late"] += 1
        else:
            self._meter.count(correction.number, len(raw), now)
            if not self._is_flowing:
                self._is_flowing = True
                self._hub.events.emit("corrections_flowing", "info", "Corrections are arriving", now)
        # Each link's queue does the filtering, since it must see where every epoch ends.
        if self._base.sends_corrections and not is_late:
            self._hub.station.broadcast_correction(raw, arrived)

    def _gps_received(self, data: bytes) -> None:
        self._hub.tap("gps", "in", data)
        arrived = self._hub.suspend.arrival()
        # Only the newest fix matters, and 4 KiB holds several.
        for sentence in self._gps_decoder.feed(data[-4096:]):
            self._base.take_sentence(sentence, arrived)

    def _gga(self) -> bytes | None:
        place = self._base.location(self._hub.now())
        if place is None:
            return None
        coordinates = encode_coordinates(place.latitude_deg, place.longitude_deg)
        # Casters ignore a report with no fix or few satellites, so these two fields are nominal.
        time = f"{datetime.now(UTC):%H%M%S}.00"
        return encode_sentence(f"GPGGA,{time},{coordinates},1,10,1.0,{place.height_m:.1f},M,0.0,M,,")

    def _source_changed(self, is_open: bool, reason: str) -> None:
        assert self._source is not None
        if not is_open:
            text = f"No corrections from {self._source.endpoint}: {reason}"
            # A caster's back-off already spaces its reasons, and each may name a different fix.
            events = self._hub.events
            emit = events.emit if isinstance(self._source, NtripClient) else events.emit_sparingly
            emit("dgps_source_closed", "warning", text, self._hub.now())
            self._base.receiver_lost(self._hub.now())
        elif self._ublox:
            self._ublox.reconfigure()

    def _position_changed(self) -> None:
        if self._ublox:
            self._ublox.reconfigure()
        if not self._base.sends_corrections:
            for link in self._hub.station.links.values():
                link.corrections.clear()

    def _watch(self, now: float) -> None:
        if not self._has_unread.is_set():
            self._handle(self._parser.salvage(), self._parsed_at)
        if self._is_flowing and (self._meter.age_s(now) or 0) > SILENT_AFTER_S:
            self._is_flowing = False
            self._hub.events.emit(
                "corrections_lost", "warning", f"No corrections for {SILENT_AFTER_S:g} s", now
            )
        rates = self._meter.rates(now)
        offered = sum(rates.values())
        for name, link in self._hub.station.links.items():
            capacity, dropped = _capacity(link, now), link.corrections.dropped
            is_dropping = dropped > self._dropped_before.get(name, 0)
            self._dropped_before[name] = dropped
            if offered <= capacity and not link.corrections.shedding.is_overloaded:
                self._overloaded.discard(name)
            elif is_dropping and offered > capacity and name not in self._overloaded:
                self._overloaded.add(name)
                text = (
                    f"Corrections arrive at {offered:.0f} bytes/s but link {name} carries {capacity:.0f}, "
                    f"so it leaves out {', '.join(link.corrections.shedding.left_out) or 'some epochs'}: "
                    + advise(rates, capacity)
                )
                self._hub.events.emit("corrections_too_rich", "warning", text, now)


def _capacity(link: Link, now: float) -> float:
    """Bytes a second: as measured while the link is overloaded, and otherwise as its settings promise."""
    shedding = link.corrections.shedding
    return (shedding.is_overloaded and shedding.throughput.bytes_per_s(now)) or link.correction_rate()
