"""Runs transfers, one at a time for each aircraft, and keeps other plan changes out of their way."""

import secrets
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Final, NamedTuple, Protocol

import structlog

from groundstation import schema
from groundstation.core.aircraft.aircraft import Aircraft
from groundstation.core.aircraft.network import Network
from groundstation.core.commands.log import Command, Refused
from groundstation.core.context import Context
from groundstation.core.events import Severity, Topic
from groundstation.core.fleet.vehicles import Message, Vehicle
from groundstation.core.transfers import parameters
from groundstation.core.transfers.aircraft_cache import AircraftCaches
from groundstation.core.transfers.blocks import Blocks
from groundstation.core.transfers.exchange import Amended, Exchange, Steps, TransferError
from groundstation.core.transfers.plan_changes import changes_plan
from groundstation.piccolo.messages import MessageError
from groundstation.piccolo.rules import is_request

HISTORY: Final = 20

Procedure = Callable[[Exchange], Steps[schema.TransferResult]]

log = structlog.get_logger()


class GiveCommand(Protocol):
    def __call__(
        self, address: int, message: Message, source: str, now: float, *, ttl_s: float, confirm: bool
    ) -> Command: ...


@dataclass(slots=True, eq=False)
class Transfer:
    id: str
    address: int
    kind: schema.TransferKind
    source: str
    started_at: float
    warnings: list[str]
    findings: Sequence[schema.Finding] = ()
    state: schema.TransferState = "running"
    reason: str | None = None
    done: int = 0
    total: int = 0
    result: schema.TransferResult = field(default_factory=lambda: schema.TransferResult())

    @property
    def command_source(self) -> str:
        return f"{self.source}, transfer {self.id}"

    @property
    def in_words(self) -> str:
        return self.kind.replace("_", " ")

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
            "findings": list(self.findings),
            "result": self.result if result else {},
        }


class _Running(NamedTuple):
    transfer: Transfer
    exchange: Exchange
    steps: Steps[schema.TransferResult]

    def cut_short(self, reason: str) -> str:
        state = self.exchange.if_cut_short()
        return f"{reason}. {state}" if state else reason


class Transfers:
    """A transfer runs here and not in its caller, who may hang up in the middle of it."""

    def __init__(self, context: Context, network: Network, caches: AircraftCaches, command: GiveCommand):
        self.changed: Topic[[Transfer]] = Topic()
        self.recent: dict[str, Transfer] = {}
        self.blocks = Blocks()
        self._events = context.events
        self._network = network
        self._caches = caches
        self._command = command
        # By vehicle id.
        self._running: dict[str, _Running] = {}
        context.commands.changed.subscribe(self._command_changed)
        context.fleet.reported.subscribe(self._heard)

    def running(self, address: int) -> Transfer | None:
        running = self._running.get(str(address))
        return running.transfer if running else None

    def start(
        self,
        address: int,
        kind: schema.TransferKind,
        procedure: Procedure,
        source: str,
        now: float,
        warnings: Sequence[str] = (),
    ) -> Transfer:
        aircraft = self._network.find(address)
        aircraft.shared_address.refuse_commands()
        if aircraft.lost:
            raise Refused(f"aircraft {address} is not answering")
        if busy := self.running(address):
            raise Refused(f"aircraft {address} is busy with transfer {busy.id}, a {busy.in_words}")
        block = self.blocks.open_at(address, now) if kind == "plan_upload" else None
        # Nobody will finish the block of a transfer that has ended, so an upload just waits for it to lapse.
        if block and all(block.source != each.command_source for each in self.recent.values()):
            raise Refused(f"the plan of aircraft {address} cannot be changed now: {block.describe(now)}")
        transfer = Transfer(secrets.token_hex(4), address, kind, source, now, list(warnings))
        for old in [each for each in self.recent.values() if each.state != "running"][:-HISTORY]:
            del self.recent[old.id]
        self.recent[transfer.id] = transfer

        def send(message: Message, ttl_s: float, now: float) -> Command:
            return self._command(address, message, transfer.command_source, now, ttl_s=ttl_s, confirm=True)

        exchange = Exchange(aircraft, self._caches[aircraft.id], self.blocks, send, now)
        exchange.warnings = transfer.warnings
        running = self._running[aircraft.id] = _Running(transfer, exchange, procedure(exchange))
        self.changed.publish(transfer)
        self._advance(running, now)
        return transfer

    def cancel(self, transfer: Transfer, now: float) -> None:
        """What is already queued for the aircraft still goes."""
        if transfer.state == "running":
            reason = self._running[str(transfer.address)].cut_short("it was stopped before its end")
            self._finish(transfer, "cancelled", reason, now)

    def cancel_all(self, now: float) -> None:
        for running in list(self._running.values()):
            self.cancel(running.transfer, now)

    def admit(self, address: int, command: Message, source: str, now: float) -> None:
        """Raise Refused for a change to the plan while another is under way."""
        if changes_plan(command):
            transfer, busy = self.running(address), None
            if transfer and transfer.kind == "plan_upload" and source != transfer.command_source:
                busy = f"{transfer.source} is uploading a plan to it (transfer {transfer.id})"
            self.blocks.admit(address, command, source, busy, now)

    def follow_broadcast(self, address: int, command: Message, source: str, leaves_by: float) -> None:
        """A broadcast is in no list of commands, but concerns a transfer as much as any other."""
        self.blocks.follow_broadcast(address, command, source, leaves_by)
        if (running := self._running.get(str(address))) and not is_request(command):
            running.exchange.changed_by_others.add(command["type"])

    def check_parameters(self, aircraft: Aircraft, command: Message, source: str) -> list[str]:
        """Raise for a command that writes parameters which it must not. Return its warnings."""
        if command["type"] not in ("CONTROLLER_DATA", "CONTROLLER_DATA_DEFAULT"):
            return []
        if (transfer := self.running(aircraft.address)) and transfer.kind == "parameters_upload":
            if source != transfer.command_source:
                raise Refused(
                    f"aircraft {aircraft.id} is busy with transfer {transfer.id}, a {transfer.in_words}"
                )
            return []  # The transfer has judged its values as a whole.
        return parameters.check_command(command, aircraft.firmware, self._caches[aircraft.id])

    def tick(self, now: float) -> None:
        for running in list(self._running.values()):
            self._advance(running, now)

    def _advance(self, running: _Running, now: float) -> None:
        transfer, exchange, steps = running
        exchange.now = now
        try:
            self._network.find(transfer.address)
            next(steps)
        except StopIteration as end:
            transfer.result = end.value
            transfer.done = transfer.total = exchange.progress[1]
            self._finish(transfer, "done", None, now)
        except Exception as error:
            if isinstance(error, Amended):
                transfer.result = error.result
            elif not isinstance(error, TransferError | Refused | MessageError):
                log.exception("transfer crashed")
            transfer.done, transfer.total = exchange.progress
            # A TransferError says by itself what is aboard.
            reason = str(error) if isinstance(error, TransferError) else running.cut_short(str(error))
            self._finish(transfer, "failed", reason, now)
        else:
            if exchange.progress != (transfer.done, transfer.total):
                transfer.done, transfer.total = exchange.progress
                self.changed.publish(transfer)

    def _finish(
        self, transfer: Transfer, state: schema.TransferState, reason: str | None, now: float
    ) -> None:
        del self._running[str(transfer.address)]
        transfer.state, transfer.reason = state, reason
        self.changed.publish(transfer)
        severity: Severity = "warning" if reason else "info"
        text = f"The {transfer.in_words} of {transfer.address}: {reason or 'done'}"
        self._events.emit(f"transfer_{state}", severity, text, now, str(transfer.address))

    def _command_changed(self, command: Command, now: float) -> None:
        self.blocks.follow(command, now)
        if running := self._running.get(str(command.address)):
            running.exchange.follow(command, now)

    def _heard(self, vehicle: Vehicle, message: Message, _now: float) -> None:
        if running := self._running.get(vehicle.id):
            running.exchange.hear(message)
