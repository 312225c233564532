"""The packet types of one stream, and the choice among a type's forms."""

from collections.abc import Callable, Iterator
from functools import cached_property

from groundstation.piccolo.framing import MAX_DATA, InnerPacket
from groundstation.wire.fields import Hex
from groundstation.wire.layout import Layout, refuse_unknown, unknown_name
from groundstation.wire.values import Choice, Message, MessageError, Schema


class PacketType:
    """A type and its forms. The fields of a message say which form it is; so does a payload's length.

    `requests` are forms that only ask, and only go up. `report_only` says that the others only come down.
    `check` raises MessageError for a command whose fields are each valid but do not go together.
    """

    def __init__(
        self,
        type_id: int,
        name: str,
        doc: str,
        *forms: Layout,
        requests: tuple[Layout, ...] = (),
        report_only: bool = False,
        check: Callable[[Message], None] | None = None,
    ) -> None:
        self.type_id, self.name, self.doc = type_id, name, doc
        self.forms, self.requests, self.report_only = forms, requests, report_only
        self._check = check
        self._full_size = max((form.size for form in forms), default=0)

    def with_forms(
        self, *forms: Layout, doc: str = "", requests: tuple[Layout, ...] | None = None
    ) -> "PacketType":
        """The same type as another firmware lays it out."""
        return PacketType(
            self.type_id,
            self.name,
            doc or self.doc,
            *forms,
            requests=self.requests if requests is None else requests,
            report_only=self.report_only,
            check=self._check,
        )

    def forms_for(self, uplink: bool) -> tuple[Layout, ...]:
        if not uplink:
            return self.forms
        return self.requests if self.report_only else self.requests + self.forms

    def decode(self, payload: bytes, uplink: bool) -> Message | None:
        for form in self.requests + self.forms if uplink else self.forms:
            extra = b"" if form.variable else payload[form.size :]
            if (not extra or self._extra_room(form)) and (fields := form.decode(payload)) is not None:
                message = {"type": self.name, **fields}
                return message | {"extra_hex": extra.hex()} if extra else message
        return None

    def encode(self, message: Message, uplink: bool) -> bytes:
        forms = self.forms_for(uplink)
        if not forms:
            reason = "is never sent to the equipment" if uplink else "has no reply form"
            raise MessageError(f"type: {self.name} {reason}")
        form = self._choose(forms, message)
        payload = self.pack(form, message, report=not uplink)
        if uplink and self._check and form in self.forms:
            self._check(message)
        if "extra_hex" in message:
            payload += Hex("extra_hex", MAX_DATA - len(payload)).to_raw(message["extra_hex"])
        return payload

    def pack(self, form: Layout, message: Message, report: bool) -> bytes:
        return form.pack(message, report)

    def is_request(self, message: Message) -> bool:
        return any(self._fits(form, message) for form in self.requests)

    def command_schema(self) -> Schema:
        schemas = []
        for form in self.forms_for(uplink=True):
            schema = form.schema()
            schema["properties"] = {"type": {"const": self.name}, **schema["properties"]}
            if room := self._extra_room(form):
                schema["properties"]["extra_hex"] = Hex("extra_hex", room).schema()
            schema["required"].insert(0, "type")
            schemas.append(schema)
        heading = {"title": self.name, "description": self.doc}
        return heading | (schemas[0] if len(schemas) == 1 else {"anyOf": schemas})

    def _extra_room(self, form: Layout) -> int:
        """Only the longest form grows in later firmware. Bytes added to another would make it that form."""
        grows = form in self.forms and form.size == self._full_size and not form.variable
        return MAX_DATA - form.size if grows else 0

    def _names(self, form: Layout) -> list[str]:
        return [*form.values, "extra_hex"] if self._extra_room(form) else list(form.values)

    @cached_property
    def _keys(self) -> dict[Layout, set[str]]:
        return {form: {"type", *self._names(form)} for form in self.requests + self.forms}

    def _fits(self, form: Layout, message: Message) -> bool:
        return _selected(form, message) and message.keys() <= self._keys[form]

    def _choose(self, forms: tuple[Layout, ...], message: Message) -> Layout:
        for form in forms:
            if self._fits(form, message):
                return form
        given = [name for name in message if name != "type"]
        refuse_unknown(given, dict.fromkeys(name for form in forms for name in self._names(form)))
        candidates = [form for form in forms if _selected(form, message)]
        if not any(message.keys() & form.values.keys() for form in candidates) and len(candidates) < len(
            forms
        ):
            raise _selector_error(forms, message)
        nearest = max(candidates, key=lambda form: len(message.keys() & form.values.keys()))
        stray = next(name for name in given if name not in self._names(nearest))
        raise MessageError(f"{stray}: does not go with the other fields; use {', '.join(nearest.values)}")


def _selected(form: Layout, message: Message) -> bool:
    return all(
        message.get(choice.name, choice.default) in choice.by_number.values() for choice in form.selectors
    )


def _selector_error(forms: tuple[Layout, ...], message: Message) -> MessageError:
    name = next(choice.name for form in forms for choice in form.selectors)
    options = [
        option
        for form in forms
        for choice in form.selectors
        if choice.name == name
        for option in choice.by_number.values()
    ]
    every = Choice(name, names=list(dict.fromkeys(options)))
    if name in message:
        return every.refuse(message[name])
    return MessageError(f"{name}: missing; give {every.describe()}")


class Catalogue:
    """`uplink` is the direction from the operator towards the station or the aircraft.

    Of two types with one number, the later replaces the earlier.
    """

    def __init__(self, *types: PacketType) -> None:
        self._by_id = {packet_type.type_id: packet_type for packet_type in types}
        self._by_name = {packet_type.name: packet_type for packet_type in self._by_id.values()}

    def __iter__(self) -> Iterator[PacketType]:
        return (self._by_id[type_id] for type_id in sorted(self._by_id))

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and name in self._by_name

    def name(self, type_id: int) -> str:
        return self._by_id[type_id].name if type_id in self._by_id else f"UNKNOWN_{type_id}"

    def type_id(self, name: str) -> int:
        return self._named(name).type_id

    def decode(self, type_id: int, payload: bytes, *, uplink: bool = False) -> Message:
        """Never raises: an unknown type, or a payload that fits no form, comes back as `payload_hex`."""
        packet_type = self._by_id.get(type_id)
        if packet_type and (message := packet_type.decode(payload, uplink)):
            return message
        return {"type": self.name(type_id), "payload_hex": payload.hex()}

    def encode(self, message: Message, *, uplink: bool = True) -> bytes:
        """Build a whole inner packet. Going down, fields that are left out are sent as zero."""
        if "type" not in message:
            raise MessageError("type: missing; give the name of a message")
        packet_type = self._named(message["type"])
        return InnerPacket(packet_type.type_id, packet_type.encode(message, uplink)).encode()

    def is_request(self, message: Message) -> bool:
        """Whether an uplink message only asks for something, and changes nothing."""
        return message.get("type") in self and self._by_name[message["type"]].is_request(message)

    def _named(self, name: str) -> PacketType:
        if name not in self:
            raise MessageError("type: " + unknown_name(name, self._by_name, "message type"))
        return self._by_name[name]
