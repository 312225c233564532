"""Runs transfers of plans and parameters, one at a time for each aircraft."""

import asyncio
import secrets
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Final

import structlog

from groundstation import schema
from groundstation.core.commands.log import Refused
from groundstation.core.events import Severity, Topic
from groundstation.services.hub import Hub
from groundstation.services.transfers.exchange import Exchange, TransferError
from groundstation.services.transfers.procedures import Amended, Progress

HISTORY: Final = 20

Procedure = Callable[[Exchange, Progress], Awaitable[schema.TransferResult]]

log = structlog.get_logger()


@dataclass(slots=True, eq=False)
class Transfer:
    id: str
    address: int
    kind: schema.TransferKind
    source: str
    started_at: float
    warnings: Sequence[str]
    state: schema.TransferState = "running"
    reason: str | None = None
    done: int = 0
    total: int = 0
    result: schema.TransferResult = field(default_factory=lambda: schema.TransferResult())

    def snapshot(self, now: float, *, result: bool = True) -> schema.Transfer:
        return {
            "id": self.id,
            "vehicle": str(self.address),
            "kind": self.kind,
            "state": self.state,
            "reason": self.reason,
            "done": self.done,
            "total": self.total,
            "source": self.source,
            "age_s": round(now - self.started_at, 3),
            "warnings": list(self.warnings),
            "result": self.result if result else {},
        }


class Transfers:
    """A transfer runs here and not in its caller, who may hang up in the middle of it."""

    def __init__(self, hub: Hub) -> None:
        self.changed: Topic[[Transfer]] = Topic()
        self.recent: dict[str, Transfer] = {}
        self._hub = hub
        self._running: dict[Transfer, asyncio.Task[schema.TransferResult]] = {}

    def start(
        self,
        address: int,
        kind: schema.TransferKind,
        procedure: Procedure,
        source: str,
        warnings: Sequence[str] = (),
    ) -> Transfer:
        if self._hub.station.network.find(address).lost:
            raise Refused(f"aircraft {address} is not answering")
        if busy := next((each for each in self._running if each.address == address), None):
            raise Refused(f"aircraft {address} is busy with transfer {busy.id}, a {_in_words(busy)}")
        transfer = Transfer(secrets.token_hex(4), address, kind, source, self._hub.now(), warnings)
        for old in [each for each in self.recent.values() if each not in self._running][:-HISTORY]:
            del self.recent[old.id]
        self.recent[transfer.id] = transfer
        task = self._running[transfer] = asyncio.create_task(self._run(transfer, procedure))
        task.add_done_callback(partial(self._finish, transfer))
        self.changed.publish(transfer)
        return transfer

    async def cancel(self, *transfers: Transfer) -> None:
        """What is already queued for the aircraft still goes."""
        if tasks := [self._running[each] for each in transfers if each in self._running]:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)

    async def _run(self, transfer: Transfer, procedure: Procedure) -> schema.TransferResult:
        def progress(done: int, total: int) -> None:
            transfer.done, transfer.total = done, total
            self.changed.publish(transfer)

        exchange = Exchange(self._hub, transfer.address, f"{transfer.source}, transfer {transfer.id}")
        with exchange.listening():
            return await procedure(exchange, progress)

    def _finish(self, transfer: Transfer, task: asyncio.Task[schema.TransferResult]) -> None:
        del self._running[transfer]
        if task.cancelled():
            transfer.state, transfer.reason = "cancelled", "it was stopped before its end"
        elif error := task.exception():
            transfer.state, transfer.reason = "failed", str(error)
            if isinstance(error, Amended):
                transfer.result = error.result
            elif not isinstance(error, TransferError | Refused):
                log.error("transfer crashed", exc_info=error)
        else:
            transfer.state, transfer.result = "done", task.result()
        self.changed.publish(transfer)
        severity: Severity = "warning" if transfer.reason else "info"
        text = f"The {_in_words(transfer)} of {transfer.address}: {transfer.reason or 'done'}"
        self._hub.events.emit(
            f"transfer_{transfer.state}", severity, text, self._hub.now(), str(transfer.address)
        )


def _in_words(transfer: Transfer) -> str:
    return transfer.kind.replace("_", " ")
