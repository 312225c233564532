"""What a MAVLink client sends, and the outputs' saved ids."""

from contextlib import suppress

from fastcrc import crc16

from fuzz.shapes import on_the_wire, reads, step
from fuzz.target import target
from groundstation.core.link.settings import LinkSettings
from groundstation.core.outputs.ids import OutputIds
from groundstation.core.outputs.mavlink.gateway import Gateway
from groundstation.core.outputs.mavlink.protocol import MAX_PACKET_BYTES, MavlinkParser, mav
from groundstation.core.station import Station
from groundstation.piccolo.firmware import ICD
from groundstation.piccolo.waypoints import as_stored

KINDS = sorted(mav.mavlink_map)
WAYPOINT = {"index": 0, "next_index": 0, "latitude_deg": 45.7, "longitude_deg": -121.5, "altitude_m": 300}


def packet(body):
    """The first two bytes choose the message, and the rest is its payload."""
    kind, payload = KINDS[int.from_bytes(body[:2]) % len(KINDS)], body[2:]
    covered = bytes([len(payload), 0, 0, 0, 255, 190]) + kind.to_bytes(3, "little") + payload
    checksum = crc16.mcrf4xx(covered + bytes([mav.mavlink_map[kind].crc_extra]))
    return b"\xfd" + covered + checksum.to_bytes(2, "little")


def seeds():
    link = mav.MAVLink(None)
    requests = [
        link.command_long_encode(1, 1, 512, 0, 435, 1, 0, 0, 0, 0, 0),
        link.command_long_encode(1, 1, 400, 0, 0, 21196, 0, 0, 0, 0, 0),
        link.mission_request_list_encode(1, 1),
        link.mission_request_int_encode(1, 1, 1),
        link.mission_count_encode(1, 1, 3),
        link.param_set_encode(1, 1, b"READ_ONLY", 0, 9),
        link.file_transfer_protocol_encode(0, 1, 1, [0] * 251),
    ]
    yield b"".join(step(1, KINDS.index(each.id).to_bytes(2) + each.pack(link)[10:-2]) for each in requests)


@target(seeds)
def mavlink(data):
    station, parser, requests = Station([LinkSettings()]), MavlinkParser(), []
    station.network.add(1, 0)
    for message in ({"type": "WAYPOINT_LIST", "action": "list", "waypoints": [0]}, as_stored(WAYPOINT, ICD)):
        station.fleet.update("1", "piccolo", message, {}, 0)
    gateway = Gateway(station, OutputIds("fuzz"), lambda _: True, 0)
    list(gateway.round(lambda: 0))
    for each in reads(on_the_wire(data, packet)):
        requests += parser.feed(each)
        assert parser.held < MAX_PACKET_BYTES
    replies = b"".join(each for request in requests + parser.finish() for each in gateway.answer(request, 1))
    assert not any(queue.items for queue in station.network.aircraft[1].outbox.values())
    return mav.MAVLink(None).parse_buffer(replies)


@target(lambda: [OutputIds("abcd1234", {"1234": 234, "copter": 7}).encode()])
def output_ids(data):
    with suppress(ValueError):
        ids = OutputIds.decode(data.decode())
        assert OutputIds.decode(ids.encode().decode()).system_ids == ids.system_ids
        return ids
