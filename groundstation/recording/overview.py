"""Sums up a flight, in memory that does not grow with its length."""

import heapq
from collections import Counter, OrderedDict, defaultdict
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from typing import Any, Final

from groundstation.core.fleet.vehicles import Message
from groundstation.recording.items import COMMAND, EVENT, LOG, LOST, QUALITY, STARTED, Item, utc_text
from groundstation.recording.sorties import Sorties

# Longer than the slowest telemetry period of a Piccolo, which is 3 s.
OUTAGE_S: Final = 4.0
MAX_LISTED: Final = 20
# Far more than can be undecided at once.
_OPEN_COMMANDS: Final = 20_000
_COUNTS: Final = (
    "frames",
    "unanswered_frames",
    "packets_in",
    "bad_packets",
    "discarded_bytes",
    "bytes_in",
    "bytes_out",
)


@dataclass(slots=True)
class _Vehicle:
    format: str
    first_s: float
    last_s: float
    messages: int = 0
    outages: int = 0
    outage_s: float = 0.0
    max_height_m: float | None = None
    max_height_datum: str | None = None
    max_ground_speed_mps: float | None = None
    min_voltage_v: float | None = None

    def note(self, summary: dict[str, Any]) -> None:
        self.messages += 1
        self.max_height_m = _extreme(max, self.max_height_m, summary.get("height_m"))
        if self.max_height_m is not None and self.max_height_m == summary.get("height_m"):
            self.max_height_datum = summary.get("height_datum")
        self.max_ground_speed_mps = _extreme(max, self.max_ground_speed_mps, summary.get("ground_speed_mps"))
        self.min_voltage_v = _extreme(min, self.min_voltage_v, summary.get("main_voltage_v"))


@dataclass(slots=True)
class _Link:
    counts: Counter[str] = field(default_factory=Counter)
    previous: Message | None = None
    ratio_sums: Counter[int] = field(default_factory=Counter)
    ratio_samples: Counter[int] = field(default_factory=Counter)

    def note(self, quality: Message) -> None:
        # Differences, as a file may begin in the middle of a run.
        if self.previous:
            self.counts.update({name: quality[name] - self.previous[name] for name in _COUNTS})
        self.previous = quality
        for aircraft in quality["aircraft"] if quality["frames"] else ():
            self.ratio_sums[aircraft["address"]] += aircraft["ack_ratio_percent"]
            self.ratio_samples[aircraft["address"]] += 1

    def report(self) -> dict[str, Any]:
        ratios = {
            str(each): round(self.ratio_sums[each] / count) for each, count in self.ratio_samples.items()
        }
        return {name: self.counts[name] for name in _COUNTS} | {"mean_ack_ratio_percent": ratios}


class Overview:
    def __init__(self, items: Iterable[Item]) -> None:
        self._first_wall_ns: int | None = None
        self._last_wall_ns: int | None = None
        self._duration_s = 0.0
        self._runs = 0
        self._vehicles: dict[str, _Vehicle] = {}
        self._sorties = Sorties()
        self._firmware: dict[str, dict[str, str]] = {}
        self._heard_this_run: set[str] = set()
        self._longest_outages: list[tuple[float, float, str, bool]] = []
        self._links: dict[str, _Link] = defaultdict(_Link)
        self._commands: Counter[tuple[str, str, str]] = Counter()
        self._command_states: OrderedDict[str, tuple[str, str, str]] = OrderedDict()
        self._events: Counter[tuple[str, str]] = Counter()
        self._losses: list[dict[str, Any]] = []
        self._loss_count = 0
        for item in items:
            self._note(item)
        self._end_run()

    def report(self) -> dict[str, Any]:
        return {
            "start_utc": utc_text(self._first_wall_ns),
            "end_utc": utc_text(self._last_wall_ns),
            "duration_s": round(self._duration_s, 3),
            "station_runs": self._runs,
            "vehicles": [
                {"id": name, **asdict(vehicle), **self._firmware.get(name, {})}
                for name, vehicle in self._vehicles.items()
            ],
            "flights": self._sorties.report(),
            "links": [{"name": name, **link.report()} for name, link in self._links.items()],
            "longest_outages": [
                {"vehicle": vehicle, "start_s": start, "duration_s": round(length, 3), "regained": regained}
                for length, start, vehicle, regained in sorted(
                    self._longest_outages, key=lambda each: each[1]
                )
            ],
            "commands": [
                {"vehicle": vehicle, "type": name, "state": state, "count": count}
                for (vehicle, name, state), count in sorted((+self._commands).items())
            ],
            "events": [
                {"severity": severity, "kind": kind, "count": count}
                for (severity, kind), count in sorted(self._events.items())
            ],
            "loss_count": self._loss_count,
            "losses": self._losses,
        }

    def _note(self, item: Item) -> None:
        if item.is_log(STARTED):
            self._end_run()
            self._runs += 1
            return
        self._duration_s, self._last_wall_ns = item.elapsed_s, item.wall_ns
        self._first_wall_ns = self._first_wall_ns or item.wall_ns
        if item.format == LOG:
            self._note_log(item.message, item.elapsed_s)
        elif item.vehicle and item.summary is not None:
            if item.firmware.version:
                self._firmware[item.vehicle] = {"firmware": item.firmware.version}
            self._note_heard(item.vehicle, item.format, item.summary, round(item.elapsed_s, 3))
            self._sorties.note(item.vehicle, item, item.summary)

    def _note_heard(self, name: str, format: str, summary: dict[str, Any], now: float) -> None:
        vehicle = self._vehicles.get(name) or self._vehicles.setdefault(name, _Vehicle(format, now, now))
        if name in self._heard_this_run:
            self._note_silence(name, now, regained=True)
        self._heard_this_run.add(name)
        vehicle.last_s = now
        vehicle.note(summary)

    def _note_silence(self, name: str, now: float, *, regained: bool) -> None:
        vehicle = self._vehicles[name]
        if (length := now - vehicle.last_s) > OUTAGE_S:
            vehicle.outages += 1
            vehicle.outage_s = round(vehicle.outage_s + length, 3)
            outages = [*self._longest_outages, (length, vehicle.last_s, name, regained)]
            self._longest_outages = heapq.nlargest(MAX_LISTED, outages)

    def _note_log(self, message: Message, now: float) -> None:
        if message["type"] == QUALITY:
            self._links[message["name"]].note(message)
        elif message["type"] == EVENT:
            self._events[message["severity"], message["kind"]] += 1
        elif message["type"] == COMMAND:
            self._note_command(message)
        elif message["type"] == LOST:
            self._loss_count += 1
            if len(self._losses) < MAX_LISTED:
                self._losses.append({"elapsed_s": round(now, 3), "text": message["text"]})

    def _note_command(self, command: Message) -> None:
        """Each counts once, in the last state that it reached."""
        if earlier := self._command_states.pop(command["id"], None):
            self._commands[earlier] -= 1
        key = self._command_states[command["id"]] = command["vehicle"], command["name"], command["state"]
        self._commands[key] += 1
        if len(self._command_states) > _OPEN_COMMANDS:
            self._command_states.popitem(last=False)

    def _end_run(self) -> None:
        for name in sorted(self._heard_this_run):
            self._note_silence(name, self._duration_s, regained=False)
        self._heard_this_run.clear()
        self._command_states.clear()
        for link in self._links.values():
            link.previous = None


def _extreme(choose: Any, known: float | None, value: float | None) -> float | None:
    return known if value is None else value if known is None else choose(known, value)
