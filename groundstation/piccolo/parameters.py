"""The fixed-wing generation 2 controller's parameters by name, such as "limits.bank_max_deg"."""

import dataclasses
import itertools
from collections.abc import Iterable, Mapping
from typing import Any, Final, NamedTuple

from groundstation import documents
from groundstation.documents import DocumentError
from groundstation.piccolo.declarations import controller
from groundstation.wire.layout import Layout, refuse_unknown
from groundstation.wire.numbers import shortest_float32
from groundstation.wire.units import unit_of
from groundstation.wire.values import Choice, Message, MessageError, Number, Scalar

CONTROLLER: Final = "fixed_wing_gen2"
CONTROLLER_VERSION: Final = 2
CATEGORIES: Final = tuple(controller.CATEGORIES)
BACKUP_FORMAT: Final = "groundstation-parameters"

Values = dict[str, Any]


class Parameter(NamedTuple):
    category: int
    data_id: int
    field: Scalar

    @property
    def name(self) -> str:
        return self.field.name

    @property
    def unit(self) -> str:
        return unit_of(self.name)

    def from_word(self, word: float | None) -> Any:
        if word is None:
            return None
        if isinstance(self.field, Number):
            return shortest_float32(word, self.field.scale)
        if isinstance(self.field, Choice):
            return self.field.by_number.get(int(word), f"unknown_{word}")
        return bool(word)


class Difference(NamedTuple):
    """A side that lacks the parameter has None."""

    name: str
    left: Any
    right: Any


PARAMETERS: Final = {
    f"{name}.{field.name}": Parameter(
        category, data_id, dataclasses.replace(field, name=f"{name}.{field.name}")
    )
    for category, (name, fields) in enumerate(controller.CATEGORIES.items())
    for data_id, field in fields.items()
}
_BY_PLACE: Final = {(parameter.category, parameter.data_id): parameter for parameter in PARAMETERS.values()}


def read_requests(categories: Iterable[str] = CATEGORIES) -> list[Message]:
    """One CONTROLLER_DATA_REQUEST a category; each answer fits one packet."""
    categories = list(categories)
    refuse_unknown(categories, CATEGORIES, "category")
    return [
        _block("CONTROLLER_DATA_REQUEST", CATEGORIES.index(name), 0)
        | {"count": max(controller.CATEGORIES[name]) + 1}
        for name in categories
    ]


def from_message(message: Message) -> Values:
    """The named values in a CONTROLLER_DATA message. Another controller's has none."""
    if message.get("controller", CONTROLLER) != CONTROLLER or "values" not in message:
        return {}
    return {
        parameter.name: parameter.from_word(word)
        for data_id, word in enumerate(message["values"], message["first_id"])
        if (parameter := _BY_PLACE.get((message["category"], data_id)))
    }


def to_messages(values: Mapping[str, Any]) -> list[Message]:
    """CONTROLLER_DATA messages that set just these: one for each unbroken run of IDs. Raises MessageError."""
    refuse_unknown(values, PARAMETERS, "parameter")
    chosen = [parameter for name, parameter in PARAMETERS.items() if name in values]
    messages = []
    for _, run in itertools.groupby(
        enumerate(chosen), lambda each: (each[1].category, each[1].data_id - each[0])
    ):
        parameters = [parameter for _, parameter in run]
        words = [parameter.field.to_raw(values[parameter.name]) for parameter in parameters]
        messages.append(
            _block("CONTROLLER_DATA", parameters[0].category, parameters[0].data_id) | {"values": words}
        )
    return messages


def compare(left: Mapping[str, Any], right: Mapping[str, Any]) -> list[Difference]:
    """The parameters that differ by more than a 32-bit float's rounding, or that only one side has."""
    return [
        Difference(name, left.get(name), right.get(name))
        for name, parameter in PARAMETERS.items()
        if _as_stored(parameter, left.get(name)) != _as_stored(parameter, right.get(name))
    ]


def dump_backup(values: Mapping[str, Any]) -> str:
    ordered = {name: values[name] for name in PARAMETERS if name in values}
    return documents.write_json(BACKUP_FORMAT, parameters=ordered)


def parse_backup(raw: bytes) -> Values:
    """Read a whole backup, or any part of one. Raises DocumentError."""
    values = documents.read_json(documents.read_text(raw), BACKUP_FORMAT, "parameters")
    if not isinstance(values, dict) or not values:
        raise DocumentError('parameters: give names and values, such as {"limits.bank_max_deg": 30}')
    try:
        to_messages(values)
    except MessageError as error:
        raise DocumentError(str(error)) from None
    return values


def _block(message_type: str, category: int, first_id: int) -> Message:
    return {
        "type": message_type,
        "controller": CONTROLLER,
        "controller_version": CONTROLLER_VERSION,
        "category": category,
        "first_id": first_id,
    }


def _as_stored(parameter: Parameter, value: Any) -> Any:
    try:
        return Layout(parameter.field).encode({parameter.name: value})
    except MessageError:
        # Missing, or something the aircraft reported and we would not send.
        return value
