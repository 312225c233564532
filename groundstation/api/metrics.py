"""The station's counters, for Prometheus."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any, Final

from aiohttp import web
from prometheus_client import Histogram, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from groundstation.api.context import Context
from groundstation.core.link.frame import FrameRecord
from groundstation.core.link.outbox import DeliveryState

CONTENT_TYPE: Final = "text/plain; version=0.0.4; charset=utf-8"
LATENESS_BUCKETS_S: Final = (0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.04, 0.08, 0.23)

# By the key in each subject's snapshot. Names that end in _total are counters.
_LINK: Final = {
    "open": ("link_open", "Whether the port is open."),
    "frames": ("frames_total", "Frames started."),
    "unanswered_frames": ("unanswered_frames_total", "Polls that got no answer."),
    "bytes_in": ("link_received_bytes_total", "Bytes received."),
    "bytes_out": ("link_sent_bytes_total", "Bytes sent."),
    "bad_packets": ("link_bad_packets_total", "Packets that failed their check."),
    "discarded_bytes": ("link_discarded_bytes_total", "Bytes that were in no packet."),
    "dropped_writes": ("link_dropped_writes_total", "Frames that the port did not take."),
    "dropped_corrections": ("dropped_corrections_total", "Correction messages dropped."),
}
_AIRCRAFT: Final = {
    "lost": ("aircraft_lost", "Whether the aircraft has stopped answering."),
    "queued_bytes": ("uplink_queue_bytes", "Bytes waiting to go up."),
    "lost_uplink_bytes": ("uplink_dropped_bytes_total", "Stream bytes that may not have arrived."),
    "stream_breaks": ("stream_breaks_total", "Gaps in a downlink stream."),
}
_SESSION: Final = {
    "ack_ratio_percent": ("ack_ratio_percent", "Share of the latest polls that were answered."),
    "retransmitted_bytes": ("retransmitted_bytes_total", "Bytes sent again."),
    "duplicate_packets": ("duplicate_packets_total", "Packets received twice."),
}
_VEHICLE: Final = {"age_s": ("vehicle_age_seconds", "Time since the vehicle was last heard.")}
_COMMANDS: Final = {"count": ("commands_total", "Commands that have reached each state.")}
_STATION: Final = {
    "replay": ("replay", "Whether this is a replay."),
    "console_drops": ("console_dropped_packets_total", "Packets dropped for slow consoles."),
    "connections": ("api_connections", "Open connections."),
    "websockets": ("api_websockets", "Open WebSockets."),
    "requests": ("api_requests_total", "Requests."),
    "refused_requests": ("api_refused_requests_total", "Requests answered with a problem."),
    "missed_updates": ("api_missed_updates_total", "Updates dropped for slow WebSockets."),
}

# Label values, and a snapshot.
Row = tuple[list[str], dict[str, Any]]


class Metrics:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._process = ProcessCollector(registry=None)
        self._lateness = Histogram(
            "groundstation_frame_lateness_seconds",
            "How long after its deadline a frame started.",
            ["link"],
            buckets=LATENESS_BUCKETS_S,
            registry=None,
        )
        for link in context.station.links.values():
            link.frames.subscribe(partial(_time_frame, self._lateness.labels(link.name)))

    async def handle(self, _request: web.Request) -> web.Response:
        parts, breathe = [], self._context.pacer.breathe
        aircraft = []
        for each in list(self._context.station.network.aircraft.values()):
            await breathe()
            aircraft.append(each.snapshot(self._context.hub.now()))
        for family in self._families(aircraft):
            await breathe()
            parts.append(generate_latest(_Only(family)))
            await breathe()
        return web.Response(body=b"".join(parts), headers={"Content-Type": CONTENT_TYPE})

    def _families(self, aircraft: list[dict[str, Any]]) -> Iterator[Metric]:
        context, hub, now = self._context, self._context.hub, self._context.hub.now()
        links = [
            ([name], each.snapshot() | {"dropped_corrections": each.link.corrections.dropped})
            for name, each in context.links.items()
        ]
        yield from _tabulate(_LINK, ["link"], links)
        yield from self._lateness.collect()
        yield from _tabulate(_AIRCRAFT, ["vehicle"], [([str(each["address"])], each) for each in aircraft])
        sessions = [
            ([str(each["address"]), link["name"]], link) for each in aircraft for link in each["links"]
        ]
        yield from _tabulate(_SESSION, ["vehicle", "link"], sessions)
        heard = [(each.id, each.updated_at) for each in hub.fleet.vehicles.values()]
        ages = [([name], {"age_s": max(0.0, now - time)}) for name, time in heard if time is not None]
        yield from _tabulate(_VEHICLE, ["vehicle"], ages)
        totals = context.station.commands.totals
        yield from _tabulate(
            _COMMANDS, ["state"], [([state.value], {"count": totals[state]}) for state in DeliveryState]
        )
        drops = hub.status["consoles"]()["dropped_packets"] if "consoles" in hub.status else 0
        station = {"replay": context.is_replay, "console_drops": drops, **context.counts}
        yield from _tabulate(_STATION, [], [([], station)])
        yield from self._process.collect()


class _Only(Collector):
    """Lets the text be made one family at a time."""

    def __init__(self, family: Metric) -> None:
        self._family = family

    def collect(self) -> Iterable[Metric]:
        return [self._family]


def _tabulate(metrics: dict[str, tuple[str, str]], labels: list[str], rows: list[Row]) -> Iterator[Metric]:
    for key, (name, doc) in metrics.items():
        kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
        family = kind(f"groundstation_{name}", doc, labels=labels)
        for label_values, snapshot in rows:
            family.add_metric(label_values, float(snapshot[key]))
        yield family


def _time_frame(lateness: Histogram, record: FrameRecord) -> None:
    lateness.observe(record.lateness_s)
