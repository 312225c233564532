"""Notices a command that makes a request out of date while that is still being checked or prepared."""

from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager

from groundstation.core.commands.log import Command
from groundstation.core.fleet.vehicles import Message
from groundstation.core.link.outbox import DeliveryState
from groundstation.core.station import Station


@contextmanager
def overtaking(station: Station, address: int, types: Collection[str]) -> Iterator[set[str]]:
    """Gives a set, which gains each of these types as anyone sends it to the aircraft."""
    given: set[str] = set()

    def note(to: int, message: Message, *_: object) -> None:
        if to == address and message["type"] in types:
            given.add(message["type"])

    def note_if_new(command: Command, _now: float) -> None:
        if command.state is DeliveryState.QUEUED:
            note(command.address, command.message)

    with ExitStack() as stack:
        stack.callback(station.commands.changed.subscribe(note_if_new))
        # A console's broadcast is in no list of commands.
        stack.callback(station.relayed.subscribe(note))
        yield given
