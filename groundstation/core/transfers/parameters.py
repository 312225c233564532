"""The steps of reading, comparing and setting the controller's parameters (ICD 4.2.4.1)."""

from collections.abc import Sequence
from typing import Final

from groundstation.core.commands.log import Refused
from groundstation.core.fleet.vehicles import Message
from groundstation.core.transfers.aircraft_cache import AircraftCache
from groundstation.core.transfers.exchange import (
    Amended,
    Exchange,
    Objected,
    Steps,
    TransferError,
    Unanswered,
)
from groundstation.piccolo import parameter_rules, parameters
from groundstation.piccolo.firmware import Firmware
from groundstation.piccolo.messages import MessageError
from groundstation.piccolo.parameters import MAX_ID, NAMED, WORDS_A_PACKET, Controller, Values
from groundstation.schema import Difference, TransferResult

# No controller says how many it has, and one that answered for every number must not keep us for ever.
MAX_CATEGORIES: Final = 32


def download_parameters(exchange: Exchange) -> Steps[TransferResult]:
    controller = yield from _identify(exchange)
    if controller == NAMED:
        return {"parameters": (yield from ask_all(exchange, parameters.read_requests()))}
    exchange.warnings.append(f"the aircraft has {controller}, whose names are not known: they go by number")
    values: Values = {}
    for category in range(MAX_CATEGORIES):
        exchange.progress = category, category + 1
        if not (found := (yield from _read_category(exchange, controller, category))):
            break
        values |= found
    if not values:
        raise TransferError(f"{controller} gave no parameters")
    exchange.cache.numbered_complete = True
    return {"parameters": values}


def compare_parameters(given: Values, exchange: Exchange) -> Steps[TransferResult]:
    _require(parameters.controller_of(given), (yield from _identify(exchange)))
    return _compared(given, (yield from ask_all(exchange, parameters.requests_for(given))))


def upload_parameters(given: Values, exchange: Exchange) -> Steps[TransferResult]:
    controller = yield from _identify(exchange)
    _require(parameters.controller_of(given), controller)
    messages = parameters.to_messages(given)
    if controller == NAMED:
        needed = {*given, *parameter_rules.partners(given)}
        aboard = yield from ask_all(exchange, parameters.requests_for(needed))
        parameter_rules.refuse_forbidden(given, aboard)
        messages = _in_safe_order(messages, aboard)
    exchange.if_cut_short = lambda: "Some values may have been set; compare to see which"
    try:
        result = _compared(given, (yield from ask_all(exchange, messages)))
    except TransferError as error:
        raise TransferError(f"{error}. {exchange.if_cut_short()}") from None
    if result["differences"]:
        raise Amended("the controller amended some of the values", result)
    return result


def check_controller(given: Values, firmware: Firmware) -> None:
    """Raise Refused if these are known not to be the parameters of this aircraft's controller."""
    _require(parameters.controller_of(given), _controller(firmware))


def check_command(command: Message, firmware: Firmware, cache: AircraftCache) -> list[str]:
    """Judge a single command that writes parameters. Raises if it is forbidden, and returns warnings."""
    owner = Controller.of(command)
    _require(owner, _controller(firmware))
    if owner != NAMED or "values" not in command:
        return []
    if reserved := parameters.reserved_in(command):
        raise MessageError(
            f"values: element {reserved[0]} of category {command['category']} is reserved, and must be 0"
        )
    given, aboard = parameters.from_message(command), cache.expected_values()
    parameter_rules.refuse_forbidden(given, aboard)
    unknown = sorted(parameter_rules.partners(given) - aboard.keys())
    return [f"not checked against {', '.join(unknown)}: the value aboard is not known"] if unknown else []


def ask_all(exchange: Exchange, messages: Sequence[Message]) -> Steps[Values]:
    values: Values = {}
    done = exchange.progress[0]
    total = done + len(messages)
    for count, message in enumerate(messages, done):
        exchange.progress = count, total
        answer = yield from exchange.ask(message)
        _require(Controller.of(message), Controller.of(answer))
        values |= parameters.from_message(answer)
    exchange.progress = total, total
    return values


def _controller(firmware: Firmware) -> Controller | None:
    if firmware.controller is None or firmware.controller_version is None:
        return None
    return Controller(firmware.controller, firmware.controller_version)


def _identify(exchange: Exchange) -> Steps[Controller]:
    return _controller(exchange.aircraft.firmware) or Controller.of(
        (yield from exchange.ask({"type": "SYSTEM_VERSION"}))
    )


def _require(wanted: Controller, aboard: Controller | None) -> None:
    if aboard not in (None, wanted):
        raise Refused(f"these parameters are for {wanted}, but the aircraft has {aboard}, whose list differs")


def _read_category(exchange: Exchange, controller: Controller, category: int) -> Steps[Values]:
    """Read on until the aircraft has no more."""
    values: Values = {}
    for first_id in range(0, MAX_ID + 1, WORDS_A_PACKET):
        request = parameters.read_request(controller, category, first_id, WORDS_A_PACKET)
        if (answer := (yield from _ask_if_it_exists(exchange, request))) is None:
            break
        _require(controller, Controller.of(answer))
        values |= parameters.from_message(answer)
        if None in answer["values"]:
            exchange.warnings.append(f"category {category} holds a value that is no number; it is left out")
        if len(answer["values"]) < WORDS_A_PACKET:
            break
    return values


def _ask_if_it_exists(exchange: Exchange, request: Message) -> Steps[Message | None]:
    # Twice, so that one lost answer does not cut a backup short.
    for _ in range(2):
        try:
            return (yield from exchange.ask(request))
        except Objected:
            return None
        except Unanswered:
            if exchange.aircraft.lost:
                raise
    exchange.warnings.append(
        f"no answer came for category {request['category']} from element {request['first_id']}, "
        "so it is taken not to exist"
    )
    return None


def _in_safe_order(messages: Sequence[Message], aboard: Values) -> list[Message]:
    """So that, where it can be helped, no forbidden pair is aboard between two packets."""
    waiting = [(message, parameters.from_message(message)) for message in messages]
    ordered, held = [], dict(aboard)
    while waiting:
        entry = next((each for each in waiting if not any(parameter_rules.violations(each[1], held))), None)
        message, values = waiting.pop(waiting.index(entry) if entry else 0)
        ordered.append(message)
        held |= values
    return ordered


def _compared(given: Values, held: Values) -> TransferResult:
    held = {name: value for name, value in held.items() if name in given}
    differences = [
        Difference(name=each.name, given=each.left, aircraft=each.right)
        for each in parameters.compare(given, held)
    ]
    return {"parameters": held, "differences": differences}
