"""What a telemetry format provides in order to be a `[[feed]]` and a format of `decode`."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, Generic, Literal, NamedTuple, TypeVar

import msgspec
import msgspec.inspect

from groundstation.wire.scanner import Scanner, ScanStats
from groundstation.wire.values import Message

Summary = dict[str, Any]


class Notice(NamedTuple):
    """Words from a vehicle that its operator should see as an event."""

    severity: Literal["info", "warning", "alarm"]
    text: str


class Report(NamedTuple):
    message: Message
    # The fleet's common fields that the message speaks of. None when the message did not come from
    # the vehicle, or is not understood: a receiver's chatter must not pass for a sign of life.
    summary: Summary | None = None
    notice: Notice | None = None
    # Tells vehicles apart, where a format carries several.
    address: int | None = None


class Options(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A format's settings. Cross-checks raise ValueError("key: what is wrong; how to fix it")."""


Packet = TypeVar("Packet")
FormatOptions = TypeVar("FormatOptions", bound=Options)


class FeedDecoder(ABC, Generic[Packet, FormatOptions]):
    """Turns bytes, split anywhere, into reports. `now` only ages what is pieced together from packets."""

    options_type: ClassVar[type[Options]] = Options
    # Settings worth suggesting when no packet passes with the defaults.
    alternatives: ClassVar[tuple[tuple[str, str], ...]] = ()
    # All that a feed ever sends: the first when its port opens, the second then and every second after.
    greeting = b""
    keep_alive = b""

    def __init__(self, options: FormatOptions, scheme: str | None = None) -> None:
        """`scheme` is that of the feed's endpoint, or None for a file."""
        self.options = options
        self.scheme = scheme
        # Whatever else is worth counting, under names of the format's choosing.
        self.counts: Counter[str] = Counter()
        self._scanner = self.make_scanner()

    @abstractmethod
    def make_scanner(self) -> Scanner[Packet]: ...

    @abstractmethod
    def read(self, packet: Packet, now: float) -> Iterable[Report]: ...

    @property
    def stats(self) -> ScanStats:
        return self._scanner.stats

    def feed(self, data: bytes, now: float = 0.0) -> list[Report]:
        return self._read_all(self._scanner.feed(data), now)

    def salvage(self, now: float = 0.0) -> list[Report]:
        return self._read_all(self._scanner.salvage(), now)

    def finish(self, now: float = 0.0) -> list[Report]:
        return self._read_all(self._scanner.finish(), now)

    def _read_all(self, packets: list[Packet], now: float) -> list[Report]:
        return [report for packet in packets for report in self.read(packet, now)]


def parse_options(settings: Mapping[str, Any], options_type: type[FormatOptions]) -> FormatOptions:
    """Raises ValueError("key: what is wrong")."""
    known = options_type.__struct_fields__
    for key in settings:
        if key not in known:
            raise ValueError(f"{key}: unknown option; this format takes {', '.join(known) or 'none'}")
    try:
        return msgspec.convert(settings, options_type, str_keys=True)
    except msgspec.ValidationError as error:
        raise ValueError(_explain(error, options_type)) from None


def _explain(error: msgspec.ValidationError, options_type: type[Options]) -> str:
    problem, _, place = str(error).partition(" - at ")
    for field in msgspec.structs.fields(options_type):
        if f"$.{field.name}" in place:
            kind = msgspec.inspect.type_info(field.type)
            if isinstance(kind, msgspec.inspect.LiteralType):
                problem = f"must be one of {', '.join(map(str, kind.values))}"
            return f"{field.name}: {problem}"
    return problem
