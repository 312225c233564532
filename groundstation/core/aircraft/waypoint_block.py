"""Keeps a console's block of waypoints alive for as long as it is getting through."""

import math

from groundstation.core.commands.log import DEFAULT_TTL_S, Command
from groundstation.core.link.outbox import OutboxItem
from groundstation.piccolo.waypoints import listing_in, waypoints_in


class WaypointBlock:
    """A console hands over a whole block at once, and cannot say how long it may take.

    So a waypoint's life counts from when the one before it arrived. The aircraft acts on none of them
    until it has the last, and a block that stalls expires like any other command.
    """

    def __init__(self) -> None:
        self._source = ""
        self._expected: set[int] = set()
        self._undecided: dict[OutboxItem, Command] = {}
        self._moved_at = -math.inf

    def add(self, item: OutboxItem, command: Command) -> None:
        """Take the command in if it opens a block, or belongs to the open one."""
        listing = listing_in(command.message)
        indices = {waypoint["index"] for waypoint in waypoints_in(command.message)}
        if listing and listing.action == "block_transfer":
            self._source, self._expected = command.source, set(listing.indices)
            self._undecided, self._moved_at = {item: command}, -math.inf
        elif command.source == self._source and indices & self._expected:
            self._expected -= indices
            self._undecided[item] = command
            self._extend(item, command)

    def note_decided(self, item: OutboxItem, delivered: bool, now: float) -> None:
        if self._undecided.pop(item, None) is None:
            return
        if delivered:
            self._moved_at = now
            for entry in self._undecided.items():
                self._extend(*entry)
        else:
            # The block can no longer be completed, so the rest gets no more time.
            self._undecided, self._expected = {}, set()

    def _extend(self, item: OutboxItem, command: Command) -> None:
        if self._moved_at + DEFAULT_TTL_S > item.expires_at:
            item.expires_at = self._moved_at + DEFAULT_TTL_S
            command.ttl_s = item.expires_at - command.created_at
