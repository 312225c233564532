"""The life of a command, from whoever gave it to the aircraft's answer."""

import math
import secrets
from collections import Counter, OrderedDict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Final

from groundstation.core.events import Topic
from groundstation.core.fleet.vehicles import Message
from groundstation.core.link.outbox import DeliveryState
from groundstation.schema import Finding

DEFAULT_TTL_S: Final = 5.0
MAX_TTL_S: Final = 300.0
HISTORY: Final = 2000

# Sends a line of text to the console that gave a command.
Tell = Callable[[str], None]


class Refused(Exception):
    """The station will not do what was asked. The text says why."""


class NotListed(Refused):
    """No such aircraft or link."""


class NeedsConfirmation(Refused):
    """The command is a hazard."""


class QueueFull(Refused):
    """There will be room again once the link has caught up."""


@dataclass(slots=True, eq=False)
class Command:
    id: str
    address: int
    message: Message
    source: str
    created_at: float
    ttl_s: float
    expects_answer: bool
    state: DeliveryState = DeliveryState.QUEUED
    reason: str = ""
    link: str | None = None
    answer: Message | None = None
    objection: str | None = None
    adopted: Message | None = None
    # Until then the station watches for an objection, or for the value that the aircraft really took.
    verifying_until: float = -math.inf
    warnings: Sequence[str] = ()
    findings: Sequence[Finding] = ()
    # The station's own request: it is in no list, count or event that operators see.
    background: bool = False
    tell_console: Tell | None = None

    @property
    def undecided(self) -> bool:
        return self.state in (DeliveryState.QUEUED, DeliveryState.SENT)

    def snapshot(self, now: float) -> dict[str, Any]:
        return {
            "id": self.id,
            "vehicle": str(self.address),
            "type": self.message["type"],
            "state": self.state.value,
            "reason": self.reason or None,
            "expects_answer": self.expects_answer,
            "source": self.source,
            "link": self.link,
            "ttl_s": self.ttl_s,
            "age_s": round(now - self.created_at, 3),
            "command": self.message,
            "answer": self.answer,
            "findings": list(self.findings),
            "objection": self.objection,
            "adopted": self.adopted,
            "verifying": now < self.verifying_until,
        }


class CommandLog:
    """Every undecided command, which the queues bound, and the latest of the others."""

    def __init__(self) -> None:
        self.changed: Topic[[Command, float]] = Topic()
        self.totals: Counter[DeliveryState] = Counter()
        self._undecided: dict[str, Command] = {}
        self._decided: OrderedDict[str, Command] = OrderedDict()
        # So that an id from before a restart never names a later command.
        self._prefix = secrets.token_hex(3)

    def get(self, command_id: str) -> Command | None:
        return self._undecided.get(command_id) or self._decided.get(command_id)

    def undecided_for(self, address: int) -> list[Command]:
        return [command for command in self._undecided.values() if command.address == address]

    def recent(self, limit: int) -> list[Command]:
        """Oldest first."""
        commands = [*self._decided.values(), *self._undecided.values()][-limit:]
        return sorted(commands, key=lambda command: command.created_at)

    def open(
        self, address: int, message: Message, source: str, ttl_s: float, expects_answer: bool, now: float
    ) -> Command:
        command_id = f"{self._prefix}-{self.totals[DeliveryState.QUEUED] + 1}"
        command = Command(command_id, address, message, source, now, ttl_s, expects_answer)
        self._undecided[command_id] = command
        self.advance(command, DeliveryState.QUEUED, "", now)
        return command

    def announce(self, command: Command, now: float) -> None:
        """More is known of its outcome, though its state is the same."""
        if not command.background:
            self.changed.publish(command, now)

    def advance(self, command: Command, state: DeliveryState, reason: str, now: float) -> None:
        command.state, command.reason = state, reason
        if command.background:
            return
        self.totals[state] += 1
        if not command.undecided and command.id in self._undecided:
            self._decided[command.id] = self._undecided.pop(command.id)
            if len(self._decided) > HISTORY:
                self._decided.popitem(last=False)
        self.changed.publish(command, now)
