"""Fly 80 aircraft through random faults for a virtual day, accounting for every guaranteed payload byte.

Payload is a count in 4-byte words. So a receiver can tell, with no copy of what was sent, whether each
byte is the next one, and if not, how many were skipped or repeated. Each such break needs a report.
Half the aircraft are tolerant and half literal, and half of each kind run firmware 2.2. No mask is set,
commands have their default life, and the alerts are on.
"""

import argparse
import gc
import math
import random
import resource
import sys
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from groundstation.core.commands.log import DEFAULT_TTL_S, Command, QueueFull
from groundstation.core.events import Event
from groundstation.core.link.outbox import DeliveryState
from groundstation.core.station import TICK_S
from groundstation.sim.aircraft.aircraft import ReceivedData, ReceivedMessage
from groundstation.sim.link.channel import Outage
from groundstation.sim.link.streams import StreamBreak
from tests.support.flight_line import FlightLine, numbered, word

STREAM = 6
FIRMWARES = ("2.0", "2.2")
REPORTS = ("downlink_data_lost", "uplink_data_lost", "stream_resynchronised")
MAX_GROWTH = 1.05
DRAIN_LIMIT_S = 3600


@dataclass
class Ledger:
    """One stream in one direction."""

    sent: int = 0
    position: int = 0
    delivered: int = 0
    skipped: int = 0
    repeated: int = 0
    unexplained: int = 0
    unexplained_at_restart: int = 0
    latest_unexplained_at: float = -math.inf
    # How much had been sent at the latest report of a loss. A report cannot explain a break beyond that.
    reported_to: int = 0
    unplaced: bytes = b""

    def make(self, words: int) -> bytes:
        return self._expected(self.sent, 4 * words)

    def note_report(self) -> None:
        self.reported_to = self.sent

    def note_uplink_loss(self, now: float) -> None:
        """The station reports it on its next tick, and the bytes after the break can be quicker."""
        self.note_report()
        if now - self.latest_unexplained_at <= TICK_S:
            self.unexplained, self.latest_unexplained_at = self.unexplained - 1, -math.inf

    def take(self, data: bytes, now: float) -> None:
        if not self.unplaced and data == self._expected(self.position, len(data)):
            self.position += len(data)
            self.delivered += len(data)
        else:
            self.unplaced += data
            self._find_place(now)

    def _find_place(self, now: float) -> None:
        """Go by the last whole word, since a second break may follow the first."""
        data = self.unplaced
        starts = [at for at in range(len(data) - 3) if data[at] & 0x80 and max(data[at + 1 : at + 4]) < 0x80]
        if not starts:
            return
        at = starts[-1]
        number = sum(
            (byte & 0x7F) << shift for byte, shift in zip(data[at : at + 4], (21, 14, 7, 0), strict=True)
        )
        start = 4 * number - at
        self.skipped += max(0, start - self.position)
        self.repeated += max(0, self.position - start)
        if min(start, self.position) >= self.reported_to:
            self.unexplained, self.latest_unexplained_at = self.unexplained + 1, now
        self.delivered += len(data)
        self.position, self.unplaced = start + len(data), b""

    @staticmethod
    def _expected(position: int, size: int) -> bytes:
        first, offset = divmod(position, 4)
        return b"".join(word(first + each) for each in range(size // 4 + 2))[offset : offset + size]


class Soak:
    def __init__(self, count: int, seed: int) -> None:
        addresses = range(1, count + 1)
        faults = {"loss": 0.05, "duplication": 0.01, "corruption": 0.01}
        fleet = {"variant": "mixed", "firmwares": {each: FIRMWARES[each // 2 % 2] for each in addresses}}
        self.line = FlightLine(
            addresses, seed=seed, keep=False, aircraft={"bandwidth_mode": 6}, **fleet, **faults
        )
        self.random = random.Random(seed)
        self.up = {address: Ledger() for address in addresses}
        self.down = {address: Ledger() for address in addresses}
        self.tally: Counter[str] = Counter()
        self.events: Counter[str] = Counter()
        self._last_executed = dict.fromkeys(addresses, -1)
        self._open: dict[int, tuple[Command, bool]] = {}
        for address, aircraft in self.line.aircraft.items():
            # At high resolution 80 aircraft fill the link, and no payload comes down.
            aircraft.downlinks[0].bandwidth["low_resolution"] = True
            aircraft.payload.listeners.append(partial(self._arrived_aboard, address))
            aircraft.commands.listeners.append(partial(self._executed, address))
            aircraft.breaks.listeners.append(partial(self._aircraft_reported, address))
        self._watch_station()

    def traffic(self) -> None:
        if self.random.random() < 0.3:
            self.send(self.random.choice(list(self.up)))

    def send(self, address: int) -> None:
        line, up, down = self.line, self.up[address], self.down[address]
        with suppress(QueueFull):
            line.station.send_data(address, STREAM, data := up.make(self.random.randint(2, 40)), line.now)
            up.sent += len(data)
        if line.aircraft[address].send_payload(STREAM, data := down.make(self.random.randint(2, 40))):
            down.sent += len(data)
        if self.random.random() < 0.1:
            number = self.tally["commands"]
            self._open[number] = line.command(numbered(number), address), False
            self.tally["commands"] += 1

    def fault(self, keep_station: bool) -> None:
        line, chance = self.line, self.random
        kind = chance.choices(
            ["outage", "no uplink", "no downlink", "aircraft restart", "station restart"],
            [4, 2, 2, 8, 0 if keep_station else 1],
        )[0]
        self.tally[kind] += 1
        if kind == "aircraft restart":
            address = chance.choice(list(line.aircraft))
            line.aircraft[address].restart(line.now)
            for ledger in (self.up[address], self.down[address]):
                ledger.unexplained_at_restart = ledger.unexplained
        elif kind == "station restart":
            line.station.shut_down(line.now)
            line.restart_station_after(1)
            self._watch_station()
        else:
            directions = {"uplink": kind != "no downlink", "downlink": kind != "no uplink"}
            line.channel.outages = [Outage(line.now, chance.expovariate(1 / 20), **directions)]

    def settle_commands(self) -> None:
        for number, (command, executed) in list(self._open.items()):
            if self.line.now > command.created_at + DEFAULT_TTL_S + 1:
                del self._open[number]
                claimed = command.state in (DeliveryState.DELIVERED, DeliveryState.CONFIRMED)
                truthful = not command.undecided and (
                    command.state is DeliveryState.UNKNOWN or claimed == executed
                )
                self.tally[f"commands {command.state}" if truthful else "WRONG command states"] += 1

    def drain(self) -> None:
        """Stop the faults, so that the payload which an overload has kept aboard can come down."""
        line, began = self.line, self.line.now
        line.channel.settings = replace(line.channel.settings, loss=0, duplication=0, corruption=0)
        while line.now < began + DRAIN_LIMIT_S and any(
            aircraft.link.backlog(STREAM) for aircraft in line.aircraft.values()
        ):
            line.run(10)

    def empty_the_simulators_logs(self) -> None:
        """They take days to reach their bound, and would pass for growth in the station."""
        for aircraft in self.line.aircraft.values():
            for log in (aircraft.commands, aircraft.payload, aircraft.breaks):
                log.clear()

    def _watch_station(self) -> None:
        self.line.station.downlink.subscribe(self._arrived_below)
        self.line.station.events.published.subscribe(self._station_reported)

    def _arrived_below(self, address: int, stream: int, data: bytes) -> None:
        if stream == STREAM:
            self.down[address].take(data, self.line.now)

    def _arrived_aboard(self, address: int, entry: ReceivedData) -> None:
        self.up[address].take(entry.data, self.line.now)

    def _station_reported(self, event: Event) -> None:
        self.events[event.kind] += 1
        if event.kind == "aircraft_reset":
            # It comes by the autopilot stream, so it can trail the break that it explains.
            for ledger in (self.up[int(event.vehicle or 0)], self.down[int(event.vehicle or 0)]):
                ledger.note_report()
                ledger.unexplained = min(ledger.unexplained, ledger.unexplained_at_restart)
        if event.kind in REPORTS and f"stream {STREAM} " in event.text:
            if event.kind == "uplink_data_lost":
                self.up[int(event.vehicle or 0)].note_uplink_loss(self.line.now)
            else:
                self.down[int(event.vehicle or 0)].note_report()

    def _aircraft_reported(self, address: int, report: StreamBreak) -> None:
        if report.stream == STREAM:
            (self.up if report.direction == "up" else self.down)[address].note_report()

    def _executed(self, address: int, entry: ReceivedMessage) -> None:
        if "text" not in entry.message:
            return  # The station asked something by itself.
        number = int(entry.message["text"].split()[1])
        command, _ = self._open.get(number, (None, False))
        if command is None or entry.time > command.created_at + DEFAULT_TTL_S:
            self.tally["WRONG late commands"] += 1
            return
        if number <= self._last_executed[address]:
            self.tally["WRONG repeated commands"] += 1
        self._last_executed[address] = number
        self._open[number] = command, True


def fly(hours: float, count: int, seed: int, keep_station: bool = False) -> tuple[Soak, list[int]]:
    """Return the soak, and the number of allocated blocks after each hour."""
    soak, blocks = Soak(count, seed), []
    line = soak.line
    while line.now < hours * 3600:
        line.run(soak.random.expovariate(1 / 120), soak.traffic)
        soak.settle_commands()
        soak.fault(keep_station)
        if line.now > 3600 * (len(blocks) + 1):
            soak.empty_the_simulators_logs()
            gc.collect()
            blocks.append(sys.getallocatedblocks())
            print(f"hour {len(blocks)}: {blocks[-1]} allocated blocks", flush=True)
    if line.link.overloaded:
        soak.drain()
    # A last write on every stream brings to light any gap at its end.
    settle_s = min(300, 20 * count)
    for _ in range(4):
        line.run(settle_s)
        for address in soak.up:
            soak.send(address)
    line.run(settle_s)
    soak.settle_commands()
    return soak, blocks


def problems(soak: Soak) -> list[str]:
    found = [f"{count} {name}" for name, count in soak.tally.items() if name.startswith("WRONG")]
    ledgers = [*soak.up.values(), *soak.down.values()]
    if unexplained := sum(each.unexplained for each in ledgers):
        found.append(f"{unexplained} breaks were not reported")
    if unfinished := sum(each.delivered + each.skipped - each.repeated != each.sent for each in ledgers):
        found.append(f"{unfinished} streams do not add up")
    if collisions := soak.line.channel.collisions:
        found.append(f"{collisions} collisions")
    return found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=24)
    parser.add_argument("--aircraft", type=int, default=80)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep-station", action="store_true", help="never restart it, so that a leak shows")
    arguments = parser.parse_args()
    soak, blocks = fly(arguments.hours, arguments.aircraft, arguments.seed, arguments.keep_station)
    print(dict(sorted(soak.tally.items())))
    print("events:", dict(soak.events.most_common()))
    for name, ledgers in (("up", soak.up), ("down", soak.down)):
        columns = ("sent", "delivered", "skipped", "repeated")
        print(name, {column: sum(getattr(each, column) for each in ledgers.values()) for column in columns})
    print(f"peak resident memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MiB")
    found, half = problems(soak), len(blocks) // 2
    if half and max(blocks[half:]) > MAX_GROWTH * max(blocks[:half]):
        found.append("memory grew in the second half")
    print("; ".join(found) or "Every byte and command is accounted for.")
    return int(bool(found))


if __name__ == "__main__":
    sys.exit(main())
