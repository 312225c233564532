"""Controller parameters by name, such as "limits.bank_max_deg".

The names are those of one version of one controller. Any other has other lists, so its parameters go by
number, in a name that says whose numbers they are: "fixed_wing_gen2_v5.3.2" is element 2 of category 3.
"""

import dataclasses
import itertools
import re
import struct
from collections.abc import Iterable, Mapping
from typing import Any, Final, NamedTuple

from groundstation import documents
from groundstation.documents import DocumentError
from groundstation.piccolo.declarations import controller
from groundstation.wire.layout import refuse_unknown, unknown_name
from groundstation.wire.numbers import shortest_float32
from groundstation.wire.units import unit_of
from groundstation.wire.values import Choice, Message, MessageError, Number, Scalar

CATEGORIES: Final = tuple(controller.CATEGORIES)
BACKUP_FORMAT: Final = "groundstation-parameters"
WORDS_A_PACKET: Final = 62
MAX_ID: Final = 255
NUMBERED_NAME: Final = r"^([a-z][a-z0-9_]{0,40})_v([1-9]?[0-9])\.(0|[1-9][0-9]{0,2})\.(0|[1-9][0-9]{0,2})$"
# What the two top bits of a controller's version mean is not known.
_VERSION_BITS: Final = 0x3F
_FLOAT32: Final = struct.Struct(">f")

Values = dict[str, Any]


class Controller(NamedTuple):
    name: str
    version: int

    @classmethod
    def of(cls, message: Message) -> "Controller":
        return cls(message["controller"], message["controller_version"] & _VERSION_BITS)

    def __str__(self) -> str:
        return f"version {self.version} of the {self.name} controller"


# The one whose parameters have names.
NAMED: Final = Controller("fixed_wing_gen2", 2)


class Parameter(NamedTuple):
    category: int
    data_id: int
    field: Scalar
    controller: Controller = NAMED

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
            return shortest_float32(word, self.field.scale) if self.data_id else word
        if isinstance(self.field, Choice):
            return self.field.by_number.get(int(word), f"unknown_{word}")
        return bool(word)

    def as_stored(self, value: Any) -> Any:
        """The value after the wire's rounding."""
        try:
            word = self.field.to_raw(value)
            return self.from_word(_FLOAT32.unpack(_FLOAT32.pack(word))[0] if self.data_id else word)
        except MessageError:
            # Missing, or something the aircraft reported and we would not send.
            return value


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


def find(name: str) -> Parameter:
    """Raises MessageError."""
    if name in PARAMETERS:
        return PARAMETERS[name]
    if not (match := re.fullmatch(NUMBERED_NAME, name)):
        raise MessageError(unknown_name(name, PARAMETERS, "parameter"))
    owner, category, data_id = Controller(match[1], int(match[2])), int(match[3]), int(match[4])
    if owner == NAMED:
        raise MessageError(f"{name}: the parameters of {NAMED} go by name")
    if max(category, data_id) > MAX_ID:
        raise MessageError(f"{name}: categories and elements are numbered from 0 to {MAX_ID}")
    return _numbered(owner, category, data_id)


def controller_of(names: Iterable[str]) -> Controller:
    """Whose parameters these are. Raises MessageError."""
    first, *others = {find(name).controller for name in names} or {NAMED}
    if others:
        raise MessageError(f"parameters: some are for {first}, and some for {others[0]}")
    return first


def read_request(owner: Controller, category: int, first_id: int, count: int) -> Message:
    return _block("CONTROLLER_DATA_REQUEST", owner, category, first_id) | {"count": count}


def read_requests(categories: Iterable[str] = CATEGORIES) -> list[Message]:
    """One CONTROLLER_DATA_REQUEST for each named category; each answer fits one packet."""
    categories = list(categories)
    refuse_unknown(categories, CATEGORIES, "category")
    return [
        read_request(NAMED, CATEGORIES.index(name), 0, max(controller.CATEGORIES[name]) + 1)
        for name in categories
    ]


def requests_for(names: Iterable[str]) -> list[Message]:
    """The CONTROLLER_DATA_REQUEST messages whose answers hold these parameters."""
    chosen = _in_order(names)
    if all(each.controller == NAMED for each in chosen):
        return read_requests(dict.fromkeys(CATEGORIES[each.category] for each in chosen))
    return [read_request(run[0].controller, *run[0][:2], len(run)) for run in _runs(chosen)]


def from_message(message: Message) -> Values:
    """The values in a decoded CONTROLLER_DATA message, less the reserved ones of a named category."""
    if "values" not in message:
        return {}
    owner, category = Controller.of(message), message["category"]
    values = {}
    for data_id, word in enumerate(message["values"], message["first_id"]):
        if owner != NAMED:
            # A backup could not hold, nor a command carry, a word that is no number.
            if word is not None and data_id <= MAX_ID:
                values[_numbered_name(owner, category, data_id)] = word
        elif parameter := _BY_PLACE.get((category, data_id)):
            values[parameter.name] = parameter.from_word(word)
    return values


def reserved_in(message: Message) -> list[int]:
    """The reserved elements of a named category to which a CONTROLLER_DATA message gives a value."""
    words = enumerate(message["values"], message["first_id"])
    return [data_id for data_id, word in words if word and (message["category"], data_id) not in _BY_PLACE]


def to_messages(values: Mapping[str, Any]) -> list[Message]:
    """CONTROLLER_DATA messages that set just these: one for each unbroken run of IDs. Raises MessageError."""
    owner = controller_of(values)
    return [
        _block("CONTROLLER_DATA", owner, run[0].category, run[0].data_id)
        | {"values": [parameter.field.to_raw(values[parameter.name]) for parameter in run]}
        for run in _runs(_in_order(values))
    ]


def compare(left: Mapping[str, Any], right: Mapping[str, Any]) -> list[Difference]:
    """The parameters that differ by more than a 32-bit float's rounding, or that only one side has."""
    unequal = [name for name in left.keys() | right.keys() if left.get(name) != right.get(name)]
    return [
        Difference(each.name, left.get(each.name), right.get(each.name))
        for each in _in_order(unequal)
        if each.as_stored(left.get(each.name)) != each.as_stored(right.get(each.name))
    ]


def in_order(values: Mapping[str, Any]) -> Values:
    return {each.name: values[each.name] for each in _in_order(values)}


def dump_backup(values: Mapping[str, Any]) -> str:
    return documents.write_json(BACKUP_FORMAT, parameters=in_order(values))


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


def _numbered_name(owner: Controller, category: int, data_id: int) -> str:
    return f"{owner.name}_v{owner.version}.{category}.{data_id}"


def _numbered(owner: Controller, category: int, data_id: int) -> Parameter:
    field = Number(_numbered_name(owner, category, data_id), "f32" if data_id else "u32")
    return Parameter(category, data_id, field, owner)


def _in_order(names: Iterable[str]) -> list[Parameter]:
    return sorted(map(find, names), key=lambda each: (each.category, each.data_id))


def _runs(parameters: list[Parameter]) -> list[list[Parameter]]:
    """Neighbours in one category, as many as fit a packet."""
    grouped = itertools.groupby(
        enumerate(parameters), lambda each: (each[1].category, each[1].data_id - each[0])
    )
    runs = [[parameter for _, parameter in run] for _, run in grouped]
    return [run[at : at + WORDS_A_PACKET] for run in runs for at in range(0, len(run), WORDS_A_PACKET)]


def _block(message_type: str, owner: Controller, category: int, first_id: int) -> Message:
    return {
        "type": message_type,
        "controller": owner.name,
        "controller_version": owner.version,
        "category": category,
        "first_id": first_id,
    }
