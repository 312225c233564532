"""The steps of each kind of transfer: plans (ICD 4.2.3.10) and controller parameters (ICD 4.2.4)."""

from collections.abc import Callable, Collection, Sequence
from typing import Final

from groundstation.core.fleet.vehicles import Message
from groundstation.piccolo import parameters
from groundstation.schema import Difference, TransferResult
from groundstation.services.transfers.exchange import PATIENCE_S, Exchange, TransferError

# The aircraft abandons a block 10 s after its latest waypoint, and would store any later ones singly.
BLOCK_GAP_S: Final = 9.0
# Few enough that an operator's command does not wait long behind them, nor telemetry behind the replies.
UPLOAD_BATCH: Final = 10
REQUEST_BATCH: Final = 25
REQUEST_TRIES: Final = 3

Progress = Callable[[int, int], None]


class Amended(TransferError):
    """The aircraft holds something other than what was sent."""

    def __init__(self, reason: str, result: TransferResult) -> None:
        super().__init__(reason)
        self.result = result


async def download_plan(exchange: Exchange, progress: Progress) -> TransferResult:
    indices = (await exchange.ask({"type": "WAYPOINT_LIST", "action": "list"}))["waypoints"]
    progress(0, len(indices))
    heard = _collect(exchange, indices, lambda count: progress(count, len(indices)))
    await _request_missing(exchange, indices, heard)
    return {"waypoints": [heard[index] for index in indices]}


async def upload_plan(waypoints: Sequence[Message], exchange: Exchange, progress: Progress) -> TransferResult:
    """Each waypoint counts twice in the progress: once delivered, and once echoed."""
    indices, count = [waypoint["index"] for waypoint in waypoints], len(waypoints)
    *batches, last = [waypoints[start : start + UPLOAD_BATCH] for start in range(0, count, UPLOAD_BATCH)]
    progress(0, 2 * count)
    try:
        announcement = {"type": "WAYPOINT_LIST", "action": "block_transfer", "waypoints": indices}
        await exchange.deliver([announcement], exchange.now() + PATIENCE_S)
        for number, batch in enumerate(batches, 1):
            await exchange.deliver(batch, exchange.sent_at + BLOCK_GAP_S)
            progress(number * UPLOAD_BATCH, 2 * count)
    except TransferError as error:
        raise TransferError(f"{error}. The block is incomplete, so the aircraft keeps its old plan") from None
    echoes = _collect(exchange, indices, lambda echoed: progress(count + echoed, 2 * count))
    try:
        await exchange.deliver(last, exchange.sent_at + BLOCK_GAP_S)
        await exchange.wait_for(lambda: count - len(echoes))
        await _request_missing(exchange, indices, echoes)
    except TransferError as error:
        raise TransferError(f"{error}. Download the plan to see which one the aircraft has") from None
    result: TransferResult = {"waypoints": [echoes[index] for index in indices]}
    differences = [
        Difference(name=f"{sent['index']}.{name}", given=value, aircraft=echoes[sent["index"]].get(name))
        for sent in waypoints
        for name, value in sent.items()
        if echoes[sent["index"]].get(name) != value
    ]
    if differences:
        raise Amended("the aircraft's echo differs from the plan", result | {"differences": differences})
    return result


async def download_parameters(exchange: Exchange, progress: Progress) -> TransferResult:
    return {"parameters": await _exchange(parameters.read_requests(), exchange, progress)}


async def compare_parameters(
    given: parameters.Values, exchange: Exchange, progress: Progress
) -> TransferResult:
    categories = dict.fromkeys(name.partition(".")[0] for name in given)
    return _compared(given, await _exchange(parameters.read_requests(categories), exchange, progress))


async def upload_parameters(
    given: parameters.Values, exchange: Exchange, progress: Progress
) -> TransferResult:
    try:
        result = _compared(given, await _exchange(parameters.to_messages(given), exchange, progress))
    except TransferError as error:
        raise TransferError(f"{error}. Some values may have been set; compare to see which") from None
    if result["differences"]:
        raise Amended("the controller amended some of the values", result)
    return result


def _collect(
    exchange: Exchange, indices: Collection[int], on_count: Callable[[int], None]
) -> dict[int, Message]:
    """The waypoints heard from now on, by index."""
    heard: dict[int, Message] = {}

    def take(waypoint: Message) -> None:
        if waypoint["index"] in indices:
            heard[waypoint["index"]] = waypoint
            on_count(len(heard))

    exchange.on_waypoint = take
    return heard


async def _request_missing(exchange: Exchange, indices: Sequence[int], heard: dict[int, Message]) -> None:
    async def request(batch: set[int]) -> None:
        for _ in range(REQUEST_TRIES):
            message = {
                "type": "WAYPOINT_LIST",
                "action": "request",
                "waypoints": sorted(batch - heard.keys()),
            }
            await exchange.deliver([message], exchange.now() + PATIENCE_S)
            await exchange.wait_for(lambda: len(batch - heard.keys()))
            if batch <= heard.keys():
                return
        raise TransferError(f"the aircraft did not send waypoint {min(batch - heard.keys())}")

    while missing := [index for index in indices if index not in heard]:
        await request(set(missing[:REQUEST_BATCH]))


async def _exchange(messages: Sequence[Message], exchange: Exchange, progress: Progress) -> parameters.Values:
    values: parameters.Values = {}
    for done, message in enumerate(messages):
        progress(done, len(messages))
        answer = await exchange.ask(message)
        if answer["controller"] != parameters.CONTROLLER:
            raise TransferError(f"the aircraft has the {answer['controller']} controller, whose names differ")
        values |= parameters.from_message(answer)
    progress(len(messages), len(messages))
    return values


def _compared(given: parameters.Values, held: parameters.Values) -> TransferResult:
    held = {name: value for name, value in held.items() if name in given}
    differences = [
        Difference(name=each.name, given=each.left, aircraft=each.right)
        for each in parameters.compare(given, held)
    ]
    return {"parameters": held, "differences": differences}
