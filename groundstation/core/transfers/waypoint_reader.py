"""Fetches waypoints from an aircraft, in batches, and acknowledges them where the firmware wants that."""

from collections.abc import Callable, Collection
from typing import Final

from groundstation.core.fleet.vehicles import Message
from groundstation.core.transfers.exchange import (
    Exchange,
    Interrupted,
    Steps,
    raise_objection,
)
from groundstation.piccolo.waypoints import WINDOW, listing_in, waypoints_in

# Few enough that telemetry does not wait long behind the replies.
REQUEST_BATCH: Final = 25
REQUEST_TRIES: Final = 3


def list_waypoints(exchange: Exchange) -> Steps[list[int]]:
    answer = yield from exchange.ask(list_message("list", ()))
    return list(answer["waypoints"])


class WaypointReader:
    """Collects these waypoints as the aircraft sends them, from now on. Each adds one to the progress."""

    def __init__(self, exchange: Exchange, indices: Collection[int]) -> None:
        self.waypoints: dict[int, Message] = {}
        # Those that firmware 2.2 has said it received.
        self.acknowledged: set[int] = set()
        self._exchange = exchange
        self._indices = set(indices)
        self._counted: set[int] = set()
        self._to_acknowledge: set[int] = set()
        exchange.on_message = self._hear

    def missing(self) -> set[int]:
        return self._indices - self.waypoints.keys()

    def request_missing(self, batch_size: int | None = None) -> Steps[None]:
        batch_size = batch_size or (WINDOW if is_2_2(self._exchange) else REQUEST_BATCH)
        while missing := sorted(self.missing()):
            yield from self._request(set(missing[:batch_size]))

    def wait_for(self, missing: Callable[[], int], patience_s: float | None = None) -> Steps[None]:
        """As Exchange.wait_for, acknowledging what comes meanwhile."""
        for _ in self._exchange.wait_for(missing, patience_s):
            yield from self._acknowledge()
            yield
        yield from self._acknowledge()

    def _request(self, batch: set[int]) -> Steps[None]:
        for _ in range(REQUEST_TRIES):
            command = yield from self._exchange.deliver(list_message("request", batch & self.missing()))
            yield from self.wait_for(lambda: len(batch & self.missing()))
            if batch.isdisjoint(self.missing()):
                return
            raise_objection([command])
        raise Interrupted(f"the aircraft did not send waypoint {min(batch & self.missing())}")

    def _acknowledge(self) -> Steps[None]:
        if indices := self._to_acknowledge:
            self._to_acknowledge, exchange = set(), self._exchange
            yield from exchange.queue(
                list_message("acknowledge", indices), exchange.now + exchange.patience_s
            )

    def _hear(self, message: Message) -> None:
        if (listing := listing_in(message)) and listing.action == "acknowledge":
            self.acknowledged.update(listing.indices)
        ours = {each["index"]: each for each in waypoints_in(message) if each["index"] in self._indices}
        self.waypoints |= ours
        if message["type"] == "WAYPOINTS":
            self._to_acknowledge.update(each["index"] for each in message["waypoints"])
        done, total = self._exchange.progress
        self._exchange.progress = done + len(ours.keys() - self._counted), total
        self._counted.update(ours)


def is_2_2(exchange: Exchange) -> bool:
    return exchange.aircraft.firmware.family == "2.2"


def list_message(action: str, indices: Collection[int]) -> Message:
    return {"type": "WAYPOINT_LIST", "action": action, "waypoints": sorted(indices)}
