"""Matches what an aircraft sends to the commands that it has received: answers, objections, other values."""

from collections import deque
from typing import Final, NamedTuple

from groundstation.core.commands.log import Command, CommandLog
from groundstation.core.events import EventLog
from groundstation.core.fleet.vehicles import Message
from groundstation.core.link.outbox import DeliveryState
from groundstation.piccolo import outcomes
from groundstation.piccolo.rules import is_answer
from groundstation.piccolo.waypoints import listing_in, waypoints_in

# A block of waypoints is echoed only once its last has arrived.
ANSWER_WINDOW_S: Final = 30.0
# An error text that names no command is taken to be about one that arrived this recently.
OBJECTION_WINDOW_S: Final = 3.0
# How long a client should watch for an objection to a command that has no answer.
SILENCE_S: Final = 1.0
# Loop targets are only in every third status, which at the slowest rate comes every 6 s.
TARGET_WINDOW_S: Final = 20.0
MAX_AWAITING: Final = 256


class _Delivered(NamedTuple):
    command: Command
    at: float
    named: set[int]


class Answers:
    """For one aircraft. It runs commands in order, so a reply belongs to the oldest that it fits."""

    def __init__(self, commands: CommandLog, events: EventLog) -> None:
        self._commands = commands
        self._events = events
        self._awaiting: deque[_Delivered] = deque(maxlen=MAX_AWAITING)
        # By loop: the echoed commands whose target no status has shown yet.
        self._targets: dict[str, Command] = {}
        # Waypoints that were asked for. When they come, they are no echo of a later command.
        self._requested: set[int] = set()

    @property
    def awaited(self) -> bool:
        """Whether an operator's command has arrived in the last ANSWER_WINDOW_S, and its answer has not."""
        return any(
            each.expects_answer and not (each.background or each.objection or each.adopted)
            for each, *_ in self._awaiting
        )

    def expect(self, command: Command, now: float) -> None:
        """The aircraft has acknowledged `command`."""
        named = _waypoints_named(command.message, "request", "block_transfer")
        self._awaiting.append(_Delivered(command, now, named))
        if (listing := listing_in(command.message)) and listing.action == "request":
            self._requested.update(listing.indices)
        if not command.expects_answer:
            command.verifying_until = now + SILENCE_S

    def take(self, reply: Message, now: float) -> None:
        while self._awaiting and self._awaiting[0].at + ANSWER_WINDOW_S < now:
            self._awaiting.popleft()
        if text := outcomes.objection_in(reply):
            self._take_objection(text, now)
            return
        if self._targets and "loop_targets" in reply:
            self._take_targets(reply, now)
        named = _waypoints_named(reply, "acknowledge")
        # Such as the old waypoint, asked for just before the command that replaces it.
        was_requested = self._requested.intersection(each["index"] for each in waypoints_in(reply))
        self._requested -= was_requested
        concerned = [each for each in self._awaiting if not (named and each.named) or named & each.named]
        if not self._take_answer(concerned, reply, bool(named), now) and not was_requested:
            for command, *_ in concerned:
                if not command.adopted and (adopted := outcomes.adopted_in_echo(command.message, reply)):
                    self._adopt(command, adopted, now)
                    self._commands.announce(command, now)
                    return

    def _take_answer(self, entries: list[_Delivered], reply: Message, is_shared: bool, now: float) -> bool:
        """One packet of waypoints can answer several commands: a block, its parts, and a request for them."""
        answered = False
        for entry in entries:
            if self._may_be_answered(entry, now) and is_answer(entry.command.message, reply):
                self._awaiting.remove(entry)
                self._confirm(entry.command, reply, now)
                answered = True
                if not is_shared:
                    break
        return answered

    def _may_be_answered(self, entry: _Delivered, now: float) -> bool:
        """An answer soon after an objection shows that the text was about something else."""
        return not entry.command.objection or now < entry.at + OBJECTION_WINDOW_S

    def _confirm(self, command: Command, reply: Message, now: float) -> None:
        command.answer, command.objection, command.adopted = reply, None, None
        if adopted := outcomes.adopted_in_echo(command.message, reply):
            self._adopt(command, adopted, now)
        if command.message["type"] == "AUTOPILOT_LOOP":
            if replaced := self._targets.pop(command.message["loop"], None):
                replaced.verifying_until = now
                self._commands.announce(replaced, now)
            if command.message["control"] == "on":
                self._targets[command.message["loop"]] = command
                command.verifying_until = now + TARGET_WINDOW_S
        self._commands.advance(command, DeliveryState.CONFIRMED, "", now)

    def _take_objection(self, text: str, now: float) -> None:
        open_to_it = [each for each in self._awaiting if not (each.command.objection or each.command.adopted)]
        by_name = [each for each in open_to_it if each.command.message["type"] in text]
        recent = [each for each in open_to_it if now < each.at + OBJECTION_WINDOW_S]
        if by_name:
            entry = next((each for each in by_name if each in recent), by_name[0])
            self._awaiting.remove(entry)
        elif recent:
            entry = next((each for each in recent if each.command.expects_answer), recent[-1])
        else:
            return
        entry.command.objection, entry.command.verifying_until = text, now
        self._commands.announce(entry.command, now)

    def _take_targets(self, status: Message, now: float) -> None:
        targets, self._targets = self._targets, {}
        for command in targets.values():
            if now < command.verifying_until:
                command.verifying_until = now
                if adopted := outcomes.adopted_in_status(command.message, status):
                    self._adopt(command, adopted, now)
                self._commands.announce(command, now)

    def _adopt(self, command: Command, adopted: Message, now: float) -> None:
        command.adopted = adopted
        sent = command.message
        changes = ", ".join(f"{name} {value} in place of {sent.get(name)}" for name, value in adopted.items())
        text = f"Aircraft {command.address} amended {sent['type']}: it took {changes}"
        self._events.emit_sparingly("command_amended", "warning", text, now, str(command.address))


def _waypoints_named(message: Message, *actions: str) -> set[int]:
    """Those that it carries, or lists with one of these actions."""
    if (listing := listing_in(message)) and listing.action in actions:
        return set(listing.indices)
    return {waypoint["index"] for waypoint in waypoints_in(message)}
