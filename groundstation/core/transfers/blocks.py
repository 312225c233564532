"""Follows the block of waypoints that each aircraft has open, so that two plan changes never mix.

An aircraft collects the waypoints of an announced block from anyone, and forgets the block when another is
announced or after 10 s without a waypoint (ICD 4.2.3.10). It stores any that come after that one by one.
"""

import math
from dataclasses import dataclass, field
from typing import Final

from groundstation.core.commands.log import Command, Refused
from groundstation.core.fleet.vehicles import Message
from groundstation.core.link.outbox import DeliveryState
from groundstation.core.transfers.plan_changes import announced_by, overwritten_by

BLOCK_OPEN_S: Final = 10.0
MAX_REFUSED: Final = 256
_MAY_HAVE_ARRIVED: Final = (DeliveryState.DELIVERED, DeliveryState.UNKNOWN)


@dataclass(slots=True)
class Block:
    source: str
    missing: set[int]
    # The aircraft last heard of this block at this time or earlier.
    moved_at: float = -math.inf
    on_the_way: set[Command] = field(default_factory=set)

    def is_open(self, now: float) -> bool:
        return bool(self.on_the_way) or (bool(self.missing) and now < self.moved_at + BLOCK_OPEN_S)

    def describe(self, now: float) -> str:
        if self.on_the_way:
            return f"{self.source} is sending it a block of waypoints"
        left_s = math.ceil(self.moved_at + BLOCK_OPEN_S - now)
        return f"an unfinished block of waypoints from {self.source} stays open aboard for {left_s} s more"


class Blocks:
    def __init__(self) -> None:
        self._latest: dict[int, Block] = {}
        # By address and source: blocks that were not let through. Their waypoints must not go singly.
        self._refused: dict[tuple[int, str], Block] = {}

    def open_at(self, address: int, now: float) -> Block | None:
        block = self._latest.get(address)
        return block if block and block.is_open(now) else None

    def admit(self, address: int, command: Message, source: str, busy: str | None, now: float) -> None:
        """Raise Refused if this plan change must not go now. `busy` is a reason that the caller knows of."""
        key, announced, indices = (address, source), announced_by(command), overwritten_by(command)
        if (block := self.open_at(address, now)) and block.source != source:
            busy = busy or block.describe(now)
        refused = self._refused.pop(key, None)
        if announced is not None:
            refused = Block(source, announced, now) if busy else None
        elif refused and refused.is_open(now) and not refused.missing.isdisjoint(indices):
            refused.missing.difference_update(indices)
            refused.moved_at = now
            busy = busy or "the block that this waypoint belongs to was refused; send the whole block again"
        if refused and refused.is_open(now):
            self._refused[key] = refused
            if len(self._refused) > MAX_REFUSED:
                del self._refused[next(iter(self._refused))]
        if busy:
            raise Refused(f"the plan of aircraft {address} cannot be changed now: {busy}")

    def follow(self, command: Command, now: float) -> None:
        """Take note of a change in any command."""
        if command.state is DeliveryState.QUEUED:
            if block := self._block_of(command.address, command.message, command.source, now):
                block.on_the_way.add(command)
        elif not command.undecided and (block := self._latest.get(command.address)):
            if command in block.on_the_way and command.state is DeliveryState.DELIVERED:
                block.missing.difference_update(overwritten_by(command.message))
            if command in block.on_the_way and command.state in _MAY_HAVE_ARRIVED:
                block.moved_at = now
            block.on_the_way.discard(command)

    def follow_broadcast(self, address: int, command: Message, source: str, leaves_by: float) -> None:
        """Nothing acknowledges a broadcast, so its block counts as unfinished."""
        if block := self._block_of(address, command, source, leaves_by - BLOCK_OPEN_S):
            block.moved_at = leaves_by

    def _block_of(self, address: int, command: Message, source: str, now: float) -> Block | None:
        block = self.open_at(address, now)
        if (announced := announced_by(command)) is not None:
            # Until the announcement arrives, and for good if it never does, the earlier block is open.
            moved_at = block.moved_at if block else -math.inf
            self._latest[address] = Block(source, announced, moved_at)
            return self._latest[address]
        return block if block and not block.missing.isdisjoint(overwritten_by(command)) else None
