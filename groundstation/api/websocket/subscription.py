"""What a WebSocket client asks to be told."""

from typing import Annotated, Final

from msgspec import Meta

from groundstation.api.parsing import Input
from groundstation.schema import TopicName

MAX_RATE_HZ: Final = 50


class Subscription(Input):
    """An empty `vehicles` means all. `messages` adds the latest message of every type to each vehicle."""

    topics: tuple[TopicName, ...] = ("vehicles", "events", "commands")
    vehicles: Annotated[tuple[str, ...], Meta(max_length=256)] = ()
    rate_hz: Annotated[float, Meta(ge=0.1, le=MAX_RATE_HZ)] = 10.0
    messages: bool = False

    def covers(self, vehicle_id: str | None) -> bool:
        """What concerns no vehicle in particular concerns everyone."""
        return not self.vehicles or vehicle_id is None or vehicle_id in self.vehicles
