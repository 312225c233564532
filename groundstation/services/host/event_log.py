"""Puts events and the outcome of every command in the log."""

import structlog

from groundstation.core.commands.log import Command
from groundstation.core.events import Event
from groundstation.core.link.outbox import DeliveryState
from groundstation.core.station import Station

log = structlog.get_logger()


def log_events_and_commands(station: Station) -> None:
    station.events.published.subscribe(_log_event)
    station.commands.changed.subscribe(_log_command)


def _log_event(event: Event) -> None:
    write = {"info": log.info, "warning": log.warning, "alarm": log.error}[event.severity]
    write(event.text, kind=event.kind, **({"vehicle": event.vehicle} if event.vehicle else {}))


def _log_command(command: Command, _now: float) -> None:
    details: dict[str, object] = {"command": command.message} if command.state is DeliveryState.QUEUED else {}
    outcome = {"objection": command.objection, "adopted": command.adopted}
    details |= {name: value for name, value in outcome.items() if value}
    log.info(
        "command",
        id=command.id,
        type=command.message["type"],
        vehicle=str(command.address),
        source=command.source,
        state=command.state.value,
        **({"reason": command.reason} if command.reason else details),
    )
