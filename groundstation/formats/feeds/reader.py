"""From a feed's bytes to its vehicles, of which there is a limited number."""

from typing import Any, Final, NamedTuple

from groundstation.formats.feeds.decoder import FeedDecoder, Notice, Report, Summary
from groundstation.wire.values import Message

MAX_VEHICLES: Final = 64


class Update(NamedTuple):
    vehicle_id: str
    message: Message
    summary: Summary
    notice: Notice | None


class FeedReader:
    def __init__(self, name: str, decoder: FeedDecoder[Any, Any]) -> None:
        self.name = name
        self.decoder = decoder
        self.message_count = 0
        self.refused_count = 0
        # When each vehicle was last heard.
        self.vehicles: dict[str, float] = {}
        # The latest of each type that came from no vehicle, such as a receiver's link statistics.
        self.other_messages: dict[str, tuple[Message, float]] = {}

    def feed(self, data: bytes, now: float) -> list[Update]:
        return self._route(self.decoder.feed(data, now), now)

    def salvage(self, now: float) -> list[Update]:
        return self._route(self.decoder.salvage(now), now)

    def finish(self, now: float) -> list[Update]:
        return self._route(self.decoder.finish(now), now)

    def _route(self, reports: list[Report], now: float) -> list[Update]:
        self.message_count += len(reports)
        updates = []
        for message, summary, notice, address in reports:
            vehicle_id = self.name if address is None else f"{self.name}.{address}"
            if summary is None:
                self.other_messages[message["type"]] = message, now
            elif vehicle_id in self.vehicles or len(self.vehicles) < MAX_VEHICLES:
                self.vehicles[vehicle_id] = now
                updates.append(Update(vehicle_id, message, summary, notice))
            else:
                self.refused_count += 1
        return updates
