"""The settings in a MISSION_LIMITS packet, apart from the status bits that it also carries."""

from typing import Final

from groundstation.piccolo.catalogue import Catalogue
from groundstation.piccolo.rules import not_echoed
from groundstation.wire.layout import refuse_unknown
from groundstation.wire.values import Message, MessageError

# A landing plan moves the autoland waypoint.
CHANGED_BY: Final = ("MISSION_LIMITS", "MISSION_SETTINGS", "CREATE_SIMPLE_LANDING")
_NO_SETTINGS: Final = {"type", *not_echoed("MISSION_LIMITS")}


def settings_in(message: Message) -> Message:
    return {name: value for name, value in message.items() if name not in _NO_SETTINGS}


def check_changes(changes: Message, catalogue: Catalogue) -> None:
    """Raise MessageError unless each is a setting that this firmware has, with a value that it can hold."""
    if not changes:
        raise MessageError('limits: give names and values, such as {"altitude_max_m": 900}')
    [form] = next(each.forms for each in catalogue if each.name == "MISSION_LIMITS")
    fields = settings_in(form.values)
    refuse_unknown(changes, fields, "limit")
    for name, value in changes.items():
        fields[name].to_raw(value)
