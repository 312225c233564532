"""The steps of a plan's download and upload (ICD 4.2.3.10)."""

from collections.abc import Callable, Collection, Sequence
from typing import Final

from groundstation.core.commands.log import Command
from groundstation.core.fleet.vehicles import Message
from groundstation.core.link.outbox import DeliveryState
from groundstation.core.transfers import plan_packets
from groundstation.core.transfers.blocks import BLOCK_OPEN_S
from groundstation.core.transfers.exchange import (
    Amended,
    Exchange,
    Interrupted,
    Steps,
    TransferError,
    undelivered,
)
from groundstation.schema import Difference, TransferResult

# No waypoint leaves so late that the aircraft could have abandoned its block, and would store it singly.
BLOCK_GAP_S: Final = BLOCK_OPEN_S - 1
# Few enough that an operator's command does not wait long behind them, nor telemetry behind the replies.
UPLOAD_WINDOW: Final = 20
REQUEST_BATCH: Final = 25
REQUEST_TRIES: Final = 3
UPLOAD_TRIES: Final = 3
# Time for a broken-off block to lapse. Much later, a change of plan would take the operator by surprise.
RETRY_WITHIN_S: Final = BLOCK_OPEN_S + 5


def download_plan(exchange: Exchange) -> Steps[TransferResult]:
    indices = yield from list_waypoints(exchange)
    exchange.progress = 0, len(indices)
    heard = Heard(exchange, indices, lambda count: (count, len(indices)))
    yield from heard.request_missing()
    return {"waypoints": [heard.waypoints[index] for index in indices]}


def list_waypoints(exchange: Exchange) -> Steps[list[int]]:
    answer = yield from exchange.ask(_list(exchange, "list", ()))
    return list(answer["waypoints"])


def upload_plan(waypoints: Sequence[Message], exchange: Exchange) -> Steps[TransferResult]:
    """Each waypoint counts twice in the progress: once delivered, and once heard back."""
    exchange.progress = 0, 2 * len(waypoints)
    held = yield from _upload_block(exchange, waypoints)
    result: TransferResult = {"waypoints": [held[waypoint["index"]] for waypoint in waypoints]}
    if differences := [each for sent in waypoints for each in _differences(sent, held[sent["index"]])]:
        raise Amended("the aircraft's echo differs from the plan", result | {"differences": differences})
    return result


class Heard:
    """Collects these waypoints as the aircraft sends them, from now on."""

    def __init__(
        self, exchange: Exchange, indices: Collection[int], progress: Callable[[int], tuple[int, int]]
    ) -> None:
        self.waypoints: dict[int, Message] = {}
        self._exchange = exchange
        self._indices = set(indices)
        self._progress = progress
        exchange.on_message = self._hear

    def missing(self) -> set[int]:
        return self._indices - self.waypoints.keys()

    def request_missing(self, batch_size: int = REQUEST_BATCH) -> Steps[None]:
        while missing := sorted(self.missing()):
            yield from self._request(set(missing[:batch_size]))

    def _request(self, batch: set[int]) -> Steps[None]:
        for _ in range(REQUEST_TRIES):
            yield from self._exchange.deliver(_list(self._exchange, "request", batch & self.missing()))
            yield from self._exchange.wait_for(lambda: len(batch & self.missing()))
            if batch.isdisjoint(self.missing()):
                return
        raise Interrupted(f"the aircraft did not send waypoint {min(batch & self.missing())}")

    def _hear(self, message: Message) -> None:
        for waypoint in plan_packets.waypoints_in(message):
            if waypoint["index"] in self._indices:
                self.waypoints[waypoint["index"]] = waypoint
                self._exchange.progress = self._progress(len(self.waypoints))


def _upload_block(exchange: Exchange, block: Sequence[Message]) -> Steps[dict[int, Message]]:
    """Return what the aircraft holds afterwards. To send a whole block again does no harm."""
    while exchange.blocks.open_at(exchange.aircraft.address, exchange.now):
        yield
    may_be_stored, tries = False, 0
    while True:
        commands: list[Command] = []
        try:
            return (yield from _try_block(exchange, block, commands))
        except TransferError as error:
            tries += 1
            may_be_stored |= len(commands) == len(block) and not any(map(_never_left, commands))
            if isinstance(error, Interrupted) and tries < UPLOAD_TRIES and (yield from _may_retry(exchange)):
                exchange.warnings.append(f"sent again, because {error}")
                continue
            reason = str(error)
            if isinstance(error, Interrupted) and exchange.redirected_by:
                reason += f"; it was not sent again, because {exchange.redirected_by} was commanded meanwhile"
            if may_be_stored:
                raise TransferError(
                    f"{reason}. Download the plan to see which one the aircraft has"
                ) from None
            raise TransferError(
                f"{reason}. The block is incomplete, so the aircraft keeps its old plan"
            ) from None


def _may_retry(exchange: Exchange) -> Steps[bool]:
    deadline = exchange.now + RETRY_WITHIN_S
    while exchange.now < deadline and not exchange.redirected_by:
        if not (exchange.aircraft.lost or exchange.blocks.open_at(exchange.aircraft.address, exchange.now)):
            return True
        yield
    return False


def _try_block(
    exchange: Exchange, block: Sequence[Message], commands: list[Command]
) -> Steps[dict[int, Message]]:
    """The commands that carry waypoints are added to `commands`, so the caller sees how far it got."""
    indices, count = [waypoint["index"] for waypoint in block], len(block)
    exchange.on_message = lambda _: None

    def wait_until_at_most(limit: int) -> Steps[None]:
        while (waiting := undelivered(commands)) > limit:
            exchange.progress = len(commands) - waiting, 2 * count
            yield

    yield from exchange.deliver(_list(exchange, "block_transfer", indices))
    for waypoint in block:
        yield from wait_until_at_most(UPLOAD_WINDOW - 1)
        commands.append((yield from exchange.queue(waypoint, exchange.reached_at + BLOCK_GAP_S)))
    heard = Heard(exchange, indices, lambda echoed: (count + echoed, 2 * count))
    yield from wait_until_at_most(0)
    yield from exchange.wait_for(lambda: len(heard.missing()))
    # One that differs may be the old waypoint, sent in answer to someone's earlier request.
    for sent in block:
        if _differences(sent, heard.waypoints.get(sent["index"], sent)):
            del heard.waypoints[sent["index"]]
    yield from heard.request_missing()
    return heard.waypoints


def _never_left(command: Command) -> bool:
    return command.state in (DeliveryState.EXPIRED, DeliveryState.CANCELLED)


def _differences(sent: Message, held: Message) -> list[Difference]:
    return [
        Difference(name=f"{sent['index']}.{name}", given=value, aircraft=held.get(name))
        for name, value in sent.items()
        if held.get(name) != value
    ]


def _list(exchange: Exchange, action: str, indices: Collection[int]) -> Message:
    return {"type": "WAYPOINT_LIST", "action": action, "waypoints": sorted(indices)}
