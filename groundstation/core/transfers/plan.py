"""The steps of a plan's download and upload (ICD 4.2.3.10).

How firmware 2.2 conducts a transfer is unconfirmed, so the steps for it lean on as little as they can: no
more than WINDOW waypoints at a time, each packet that comes down acknowledged, and every block read back.
"""

from collections.abc import Collection, Sequence
from typing import Final

from groundstation.core.commands.log import Command
from groundstation.core.fleet.vehicles import Message
from groundstation.core.link.outbox import DeliveryState
from groundstation.core.transfers.blocks import BLOCK_OPEN_S
from groundstation.core.transfers.exchange import (
    Amended,
    Exchange,
    Interrupted,
    Steps,
    TransferError,
    raise_objection,
    undelivered,
)
from groundstation.core.transfers.waypoint_reader import WaypointReader, is_2_2, list_message, list_waypoints
from groundstation.piccolo.firmware import Firmware
from groundstation.piccolo.messages import MessageError
from groundstation.piccolo.summary import STATUS_TYPES
from groundstation.piccolo.waypoints import WINDOW, as_stored, to_messages
from groundstation.plans.checks.situation import route_from
from groundstation.schema import Difference, TransferResult

# No waypoint leaves so late that the aircraft could have abandoned its block, and would store it singly.
BLOCK_GAP_S: Final = BLOCK_OPEN_S - 1
# Few enough that an operator's command does not wait long behind them.
PACKETS_ON_THE_WAY: Final = 20
# Firmware 2.2 may say nothing at all to a block. It is read back in any case.
SIGN_OF_BLOCK_S: Final = 2.0
UPLOAD_TRIES: Final = 3
# Time for a broken-off block to lapse. Much later, a change of plan would take the operator by surprise.
RETRY_WITHIN_S: Final = BLOCK_OPEN_S + 5
# After one of these, a plan that was asked for earlier may no longer be what the operator wants.
REDIRECTING: Final = ("ABORT", "ENGINE_KILL", "LAND_NOW", "LAUNCH_NOW", "PARACHUTE_CMD", "TRACK")


def download_plan(exchange: Exchange) -> Steps[TransferResult]:
    yield from _await_firmware(exchange)
    indices = yield from list_waypoints(exchange)
    exchange.progress = 0, len(indices)
    reader = WaypointReader(exchange, indices)
    yield from reader.request_missing()
    return {"waypoints": [reader.waypoints[index] for index in indices]}


def upload_plan(waypoints: Sequence[Message], exchange: Exchange) -> Steps[TransferResult]:
    """Each waypoint counts twice in the progress: once delivered, and once heard back."""
    total = 2 * len(waypoints)
    exchange.progress = 0, total
    yield from _await_firmware(exchange)
    held: dict[int, Message] = {}
    blocks = _blocks(exchange, waypoints)
    if len(blocks) > 1:
        exchange.warnings.append(
            f"firmware 2.2 takes this plan in {len(blocks)} blocks, each of which takes effect by itself"
        )
    for block in (fit_to(exchange.aircraft.firmware, each) for each in blocks):
        exchange.progress = 2 * len(held), total
        held |= yield from _upload_block(exchange, block, replaced=held.keys())
        if differences := [each for sent in block for each in _differences(sent, held[sent["index"]])]:
            reason = "the aircraft's echo differs from the plan"
            if len(held) < len(waypoints):
                reason += f"; the upload stopped after {len(held)} of its {len(waypoints)} waypoints"
            raise Amended(reason, {"waypoints": _in_order(waypoints, held), "differences": differences})
    return {"waypoints": _in_order(waypoints, held)}


def fit_to(firmware: Firmware, waypoints: Sequence[Message]) -> list[Message]:
    """The waypoints as this firmware will hold them. Raises MessageError for one that it cannot."""
    fitted = []
    for waypoint in waypoints:
        try:
            fitted.append(as_stored(waypoint, firmware))
        except MessageError as error:
            raise MessageError(f"waypoint {waypoint['index']} does not suit this aircraft: {error}") from None
    return fitted


def _await_firmware(exchange: Exchange) -> Steps[None]:
    """Firmware 2.2 shows itself in every status, so only the first moments of contact are in doubt."""
    aircraft = exchange.aircraft
    yield from exchange.wait_for(
        lambda: aircraft.firmware.family is None and aircraft.vehicle.state["mode"] is None
    )


def _blocks(exchange: Exchange, waypoints: Sequence[Message]) -> list[list[Message]]:
    """One block if the firmware allows it. Else last of all what the aircraft will reach first.

    Until the last block it then flies on along its old plan, and after it finds the whole new one.
    """
    if not is_2_2(exchange) or len(waypoints) <= WINDOW:
        return [list(waypoints)]
    new = {waypoint["index"]: waypoint for waypoint in waypoints}
    active = exchange.aircraft.vehicle.newest(STATUS_TYPES)[0].get("waypoint_to")
    old_route = route_from(active, exchange.cache.waypoints)
    new_route = route_from(active, exchange.cache.waypoints | new)
    nearest_first = [new[index] for index in dict.fromkeys((*old_route, *new_route, *new)) if index in new]
    return [nearest_first[start : start + WINDOW] for start in range(0, len(new), WINDOW)][::-1]


def _upload_block(
    exchange: Exchange, block: Sequence[Message], replaced: Collection[int]
) -> Steps[dict[int, Message]]:
    """Return what the aircraft holds afterwards. To send a whole block again does no harm."""
    while exchange.blocks.open_at(exchange.aircraft.address, exchange.now):
        yield
    packets, progress = to_messages(block, exchange.aircraft.firmware), exchange.progress
    may_be_stored, tries = False, 0
    commands: list[Command] = []

    def is_all_sent() -> bool:
        return len(commands) == len(packets) and not any(map(_never_left, commands))

    def what_is_aboard() -> str:
        if replaced:
            return f"The aircraft holds {len(replaced)} of the new waypoints among its old ones: upload again"
        # That firmware 2.2 drops an incomplete block is unconfirmed.
        if may_be_stored or is_all_sent() or (commands and is_2_2(exchange)):
            return "Download the plan to see which one the aircraft has"
        return "The block is incomplete, so the aircraft keeps its old plan"

    exchange.if_cut_short = what_is_aboard
    while True:
        commands.clear()
        try:
            return (yield from _try_block(exchange, block, packets, commands))
        except TransferError as error:
            reason, interrupted = str(error), isinstance(error, Interrupted)
        tries += 1
        may_be_stored |= is_all_sent()
        exchange.on_message = lambda _: None
        if not (interrupted and tries < UPLOAD_TRIES and (yield from _may_retry(exchange))):
            break
        exchange.warnings.append(f"sent again, because {reason}")
        exchange.progress = progress
    if interrupted and (redirected_by := _redirected_by(exchange)):
        reason += f"; it was not sent again, because {redirected_by} was commanded meanwhile"
    raise TransferError(f"{reason}. {what_is_aboard()}")


def _redirected_by(exchange: Exchange) -> str | None:
    return next((name for name in REDIRECTING if name in exchange.changed_by_others), None)


def _may_retry(exchange: Exchange) -> Steps[bool]:
    deadline = exchange.now + RETRY_WITHIN_S
    while exchange.now < deadline and not _redirected_by(exchange):
        if not (exchange.aircraft.lost or exchange.blocks.open_at(exchange.aircraft.address, exchange.now)):
            return True
        yield
    return False


def _try_block(
    exchange: Exchange, block: Sequence[Message], packets: Sequence[Message], commands: list[Command]
) -> Steps[dict[int, Message]]:
    """The commands that carry the packets are added to `commands`, so the caller sees how far it got."""
    indices, (done, total) = [waypoint["index"] for waypoint in block], exchange.progress

    def wait_until_at_most(limit: int) -> Steps[None]:
        while (waiting := undelivered(commands)) > limit:
            delivered = len(block) * (len(commands) - waiting) // len(packets)
            exchange.progress = max(exchange.progress, (done + delivered, total))
            yield

    _stop_if_aborted(exchange)
    raise_objection([(yield from exchange.deliver(list_message("block_transfer", indices)))])
    for packet in packets:
        yield from wait_until_at_most(PACKETS_ON_THE_WAY - 1)
        _stop_if_aborted(exchange)
        commands.append((yield from exchange.queue(packet, exchange.reached_at + BLOCK_GAP_S)))
    reader = WaypointReader(exchange, indices)
    yield from wait_until_at_most(0)
    exchange.progress = done + len(block) + len(reader.waypoints), total
    if is_2_2(exchange):
        yield from reader.wait_for(lambda: len(reader.missing() - reader.acknowledged), SIGN_OF_BLOCK_S)
        if reader.missing():
            # The aircraft answers in order, so after this no late echo can pass for the read-back.
            yield from list_waypoints(exchange)
        reader.waypoints.clear()
    else:
        yield from reader.wait_for(lambda: len(reader.missing()))
        # One that differs may be the old waypoint, sent in answer to someone's earlier request.
        for sent in block:
            if _differences(sent, reader.waypoints.get(sent["index"], sent)):
                del reader.waypoints[sent["index"]]
    try:
        yield from reader.request_missing()
    except Interrupted:
        raise_objection(commands)
        raise
    return reader.waypoints


def _stop_if_aborted(exchange: Exchange) -> None:
    """An ABORT cancels the waypoints that are queued. Those that are not yet would undo it just the same."""
    if "ABORT" in exchange.changed_by_others:
        raise TransferError("an ABORT was commanded meanwhile")


def _never_left(command: Command) -> bool:
    return command.state in (DeliveryState.EXPIRED, DeliveryState.CANCELLED)


def _in_order(waypoints: Sequence[Message], held: dict[int, Message]) -> list[Message]:
    return [held[waypoint["index"]] for waypoint in waypoints if waypoint["index"] in held]


def _differences(sent: Message, held: Message) -> list[Difference]:
    return [
        Difference(name=f"{sent['index']}.{name}", given=value, aircraft=held.get(name))
        for name, value in sent.items()
        if held.get(name) != value
    ]
