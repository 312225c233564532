"""The steps of reading, comparing and setting the controller's parameters (ICD 4.2.4.1)."""

from collections.abc import Sequence

from groundstation.core.fleet.vehicles import Message
from groundstation.core.transfers.exchange import Amended, Exchange, Steps, TransferError
from groundstation.piccolo import parameters
from groundstation.schema import Difference, TransferResult


def download_parameters(exchange: Exchange) -> Steps[TransferResult]:
    return {"parameters": (yield from _ask_all(exchange, parameters.read_requests()))}


def compare_parameters(given: parameters.Values, exchange: Exchange) -> Steps[TransferResult]:
    categories = dict.fromkeys(name.partition(".")[0] for name in given)
    return _compared(given, (yield from _ask_all(exchange, parameters.read_requests(categories))))


def upload_parameters(given: parameters.Values, exchange: Exchange) -> Steps[TransferResult]:
    try:
        result = _compared(given, (yield from _ask_all(exchange, parameters.to_messages(given))))
    except TransferError as error:
        raise TransferError(f"{error}. Some values may have been set; compare to see which") from None
    if result["differences"]:
        raise Amended("the controller amended some of the values", result)
    return result


def _ask_all(exchange: Exchange, messages: Sequence[Message]) -> Steps[parameters.Values]:
    values: parameters.Values = {}
    for done, message in enumerate(messages):
        exchange.progress = done, len(messages)
        answer = yield from exchange.ask(message)
        if answer["controller"] != parameters.CONTROLLER:
            raise TransferError(f"the aircraft has the {answer['controller']} controller, whose names differ")
        values |= parameters.from_message(answer)
    exchange.progress = len(messages), len(messages)
    return values


def _compared(given: parameters.Values, held: parameters.Values) -> TransferResult:
    held = {name: value for name, value in held.items() if name in given}
    differences = [
        Difference(name=each.name, given=each.left, aircraft=each.right)
        for each in parameters.compare(given, held)
    ]
    return {"parameters": held, "differences": differences}
