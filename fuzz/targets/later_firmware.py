"""The packets of firmware 2.1 and 2.2, and a catalogue that learns from them."""

from contextlib import suppress

from fuzz.promises import assert_json_safe
from fuzz.shapes import edited, padded, step
from fuzz.target import target
from fuzz.targets.piccolo import bodies
from groundstation.piccolo import firmware_rules, rules
from groundstation.piccolo.firmware import ICD, LATEST, UNKNOWN, Firmware
from groundstation.piccolo.framing import MAX_DATA, InnerParser
from groundstation.piccolo.messages import AUTOPILOT_2_2, MessageError
from groundstation.piccolo.summary import alerts, summarise
from groundstation.piccolo.waypoints import as_stored, listing_in, waypoints_in

FIRMWARES = (LATEST, UNKNOWN, Firmware.parse("2.1"), Firmware("2.2.4", "2.2", "pid_helicopter", 8))
MISSION_LIMITS = 20
# The forms that are longer than their fixed part.
LONG_BODIES = [
    bytes([type_id]) + bytes(size) for type_id, size in ((37, 37), (29, 9), (58, 86), (71, 41), (72, 90))
]
COMMANDS = [
    AUTOPILOT_2_2.decode(body[0], body[1:], uplink=True)
    for body in (*bodies(AUTOPILOT_2_2, uplink=True), *LONG_BODIES[:2])
]
WAYPOINT = waypoints_in(AUTOPILOT_2_2.decode(37, bytes(19)))[0]


def decode_seeds():
    for uplink in (False, True):
        yield from (bytes([uplink]) + body for body in (*bodies(AUTOPILOT_2_2, uplink), *LONG_BODIES))
    yield b"\2\x11\2\2\4" + bytes(87)
    yield b"\0\x45\xfc\xc0" + bytes(120)


@target(decode_seeds)
def decode_2_2(data):
    choice, type_id = padded(data, 2)[:2]
    catalogue, uplink = AUTOPILOT_2_2.for_firmware(FIRMWARES[choice // 2 % len(FIRMWARES)]), bool(choice % 2)
    payload = data[2 : 2 + MAX_DATA]
    message = catalogue.decode(type_id, payload, uplink=uplink)
    assert_json_safe([message, waypoints_in(message), listing_in(message)])
    if uplink:
        assert_json_safe([rules.hazard(message), rules.warnings(message), rules.expects_answer(message)])
        assert_json_safe([firmware_rules.changed_meaning(message), firmware_rules.misread_waypoint(message)])
        return "payload_hex" not in message
    assert_json_safe(
        [summarise(message), sorted(alerts(message) or ()), catalogue.after(message).firmware.snapshot()]
    )
    for command in COMMANDS:
        rules.is_answer(command, message)
    if type_id == MISSION_LIMITS and catalogue.firmware.family == "2.2" and "payload_hex" not in message:
        assert catalogue.encode(message, uplink=False)[4:-2] == payload
    return "payload_hex" not in message


@target(
    lambda: (index.to_bytes(2) + step(1, b"\x01\0\x01") * (index % 2) for index in range(len(COMMANDS) + 1))
)
def encode_2_2(data):
    """What is accepted goes out as one packet. A waypoint that is stored twice is not changed again."""
    examples = (*COMMANDS, WAYPOINT)
    message = edited(examples[int.from_bytes(data[:2]) % len(examples)], data[2:])
    for firmware in (ICD, LATEST) if message.get("type") == "WAYPOINT" else ():
        with suppress(MessageError):
            stored = as_stored(message, firmware)
            assert as_stored(stored, firmware) == stored
    with suppress(MessageError):
        [packet] = InnerParser().feed(AUTOPILOT_2_2.encode(message))
        heard = AUTOPILOT_2_2.decode(*packet, uplink=True)
        assert_json_safe(heard)
        assert "payload_hex" not in heard or "payload_hex" in message
        return heard
