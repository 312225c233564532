"""Recordings of simulated flights, made by the real recorder in virtual time."""

from collections import Counter

from groundstation.config.recording import RecordingConfig
from groundstation.recording.flight import Flight
from groundstation.recording.format import FeedSettings, Settings
from groundstation.recording.items import LOST
from groundstation.recording.recorder import FLUSH_S
from groundstation.services.hub import Hub
from groundstation.services.recording.recorder import RecorderService
from groundstation.sim.feeds.vehicles import telemetry
from tests.support.flight_line import FlightLine

# 2025-06-01T12:00:00Z
NOON_NS = 1_748_779_200 * 10**9


class RecordedLine(FlightLine):
    """`feeds` maps names to formats. The writer's work is done in line, every FLUSH_S."""

    def __init__(self, directory, addresses=(1,), *, feeds=None, recording=None, settings=None, **options):
        self.directory = directory
        self.wall_origin_ns = NOON_NS
        self.heard = Counter()
        self._feeds = feeds or {}
        self._config = RecordingConfig(directory, **recording or {})
        described = {name: FeedSettings(format, "udp", {}) for name, format in self._feeds.items()}
        self._described = settings or Settings(feeds=described)
        self._ticks = 0
        super().__init__(addresses, **options)

    def _start_station(self):
        super()._start_station()
        self.hub = Hub(self.station, lambda: self.now)
        self.service = RecorderService(
            self._config, self.hub, self._described, lambda: self.wall_origin_ns + round(self.now * 1e9)
        )
        self.recorder = self.service.recorder
        self.station.fleet.updated.subscribe(
            lambda vehicle, message, _: self.heard.update([(vehicle.id, message["type"])])
        )
        for name, link in self.station.links.items():
            self._tap(f"link/{name}", link)
        self.service.tick()

    def _tap(self, channel, link):
        receive, transmit = link.receive, link.transmit

        def tapped_receive(data, now):
            self.hub.tap(channel, "in", data)
            return receive(data, now)

        def tapped_transmit(now):
            if data := transmit(now):
                self.hub.tap(channel, "out", data)
            return data

        link.receive, link.transmit = tapped_receive, tapped_transmit

    def fly(self, seconds):
        self.run(seconds, self._each_tick)
        return self

    def land(self):
        self.service.tick()
        self.recorder.write_queued()
        self.recorder.close()
        return self

    @property
    def files(self):
        return sorted(self.directory.glob("flight-*.mcap"))

    def _each_tick(self):
        self._ticks += 1
        if self._ticks % round(FLUSH_S * 10) == 0:
            for name, format in self._feeds.items():
                self.hub.tap(f"feed/{name}", "in", telemetry(format, self.now))
            self.recorder.write_queued()
        if self._ticks % 10 == 0:
            self.service.tick()


def read(*paths):
    return list(Flight(paths).items())


def of_type(items, name, vehicle=None):
    return [item for item in items if item.message["type"] == name and vehicle in (None, item.vehicle)]


def losses(items):
    return [item.message["text"] for item in of_type(items, LOST)]
