"""Carries out fly here, orbit here, hold, resume and return: check, store the waypoint, then turn."""

import asyncio
from collections.abc import Callable
from functools import partial
from typing import Final

from groundstation.core.commands.log import Command, Refused
from groundstation.core.guidance import Guide, Order, Request
from groundstation.core.link.outbox import DeliveryState
from groundstation.core.overtaking import overtaking
from groundstation.core.station import Station
from groundstation.core.transfers.plan import REDIRECTING, upload_plan
from groundstation.schema import Guidance
from groundstation.services.checker import Checker

# Later than this, the turn would take the operator by surprise.
STORE_S: Final = 20.0
# For the TRACK to leave, and then for its answer.
TURN_S: Final = 10.0
POLL_S: Final = 0.05
# The turn would end a heading or an altitude that was given after it was asked for.
_OVERTAKING: Final = (*REDIRECTING, "AUTOPILOT_LOOP")


class GuidanceService:
    def __init__(self, station: Station, now: Callable[[], float], checker: Checker) -> None:
        self.guide = Guide(station)
        self._station, self._now, self._checker = station, now, checker

    async def preview(self, address: int, request: Request) -> Guidance:
        order = self.guide.order(address, request, self._now())
        check = await self._checker.check(order.change, address)
        return _outcome(address, order) | {"check": check}

    async def carry_out(self, address: int, request: Request, source: str, *, confirm: bool) -> Guidance:
        """Raises Refused, before anything is sent. The outcome is `done` once the aircraft has echoed."""
        with overtaking(self._station, address, _OVERTAKING) as overtaken_by:
            order = self.guide.order(address, request, self._now())
            check = await self._checker.require(request.action, order.change, address, confirm=confirm)
            reason = await self._store(address, order, source, overtaken_by) if order.is_new else None
        if overtaken_by:
            reason = f"{min(overtaken_by)} was commanded meanwhile, so the aircraft was not turned"
        reason = reason or await self._turn(address, order, source)
        return _outcome(address, order) | {
            "state": "failed" if reason else "done",
            "reason": reason,
            "check": check,
        }

    async def _store(self, address: int, order: Order, source: str, overtaken_by: set[str]) -> str | None:
        """Return why it is not aboard, if it is not."""
        transfers, began_at = self._station.transfers, self._now()
        if overtaken_by:
            return None
        if not self.guide.is_free(address, order.index, began_at):
            raise Refused(f"the plan of aircraft {address} changed meanwhile; ask again")
        # Steering cannot wait for what only reads.
        if (busy := transfers.running(address)) and busy.kind.endswith(("download", "compare")):
            transfers.cancel(busy, began_at)
        transfer = transfers.start(
            address, "plan_upload", partial(upload_plan, [order.target]), source, began_at
        )
        self.guide.note_storing(address, order)
        await self._until(lambda: transfer.state != "running" or bool(overtaken_by), began_at + STORE_S)
        transfers.cancel(transfer, self._now())
        if transfer.state == "done":
            return None
        why = transfer.reason if transfer.state == "failed" else "it was not stored in time"
        return f"waypoint {order.index}: {why}. The aircraft was not turned"

    async def _turn(self, address: int, order: Order, source: str) -> str | None:
        now = self._now()
        commands = [
            self._station.command(address, message, source, now, ttl_s=TURN_S, confirm=True)
            for message in self.guide.commands_for(address, order)
        ]
        await self._until(lambda: not any(map(_is_awaited, commands)), now + 2 * TURN_S)
        for command in commands:
            name = command.message["type"]
            if command.objection:
                return f"the aircraft refused {name}: {command.objection}"
            if command.state is not DeliveryState.CONFIRMED:
                return f"{name} is {command.state}: {command.reason or 'the aircraft has not answered it'}"
        return None

    async def _until(self, condition: Callable[[], bool], deadline: float) -> None:
        while not condition() and self._now() < deadline:
            await asyncio.sleep(POLL_S)


def _is_awaited(command: Command) -> bool:
    return command.undecided or (command.state is DeliveryState.DELIVERED and not command.objection)


def _outcome(address: int, order: Order) -> Guidance:
    return {
        "vehicle": str(address),
        "action": order.action,
        "state": "preview",
        "reason": None,
        "target": order.target,
        "check": None,
    }
