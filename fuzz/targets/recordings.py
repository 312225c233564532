"""Recordings, ours and the vendor's."""

import io
from contextlib import suppress
from functools import cache
from pathlib import Path

import msgspec
from mcap.reader import make_reader
from mcap.writer import Writer

from fuzz.promises import assert_json_safe
from fuzz.shapes import edited, on_the_wire, padded, step, steps
from fuzz.target import target
from fuzz.targets.piccolo import AIRCRAFT, bodies, carried, stream_packet
from groundstation.piccolo.framing import OPERATOR_ADDRESS
from groundstation.piccolo.messages import AUTOPILOT
from groundstation.recording.decode import decode_recording
from groundstation.recording.format import RecordingError, Settings
from groundstation.recording.items import Interpreter
from groundstation.recording.tel import TelReader

SAMPLE = (Path(__file__).parents[2] / "tests/fixtures/recording-v1.mcap").read_bytes()


def read(raw):
    with suppress(RecordingError):
        messages = list(decode_recording(io.BytesIO(raw)))
        assert_json_safe(messages)
        return messages


@cache
def sample_records():
    """The last record of each topic, in the order in which topics first appear."""
    found = make_reader(io.BytesIO(SAMPLE)).iter_messages(log_time_order=False)
    return {channel.topic: message.data for _, channel, message in found}


@target(lambda: [b"", step(0, b"\0\x01\xff"), step(1, b"\0\x04\x20")])
def damaged_recording(data):
    """Each step overwrites or cuts out bytes of a sound file."""
    raw = bytearray(SAMPLE)
    for kind, body in steps(data):
        at = int.from_bytes(body[:2], "little") % (len(raw) + 1)
        raw[at : at + len(body[2:]) * (1 + kind % 2 * 50)] = body[2:]
    return read(bytes(raw))


@target(lambda: [b"", *(step(index, step(0, b"\x01\0\x05")) for index in range(len(sample_records())))])
def recording(data):
    """Each step changes a record before the checksums are made."""
    records, file = [[topic, content, 0] for topic, content in sample_records().items()], io.BytesIO()
    originals = list(sample_records().values())
    for kind, body in steps(data):
        index = kind % 64 % len(records)
        if kind >= 192:
            records[index][2] = int.from_bytes(padded(body[:8], 8))
        elif kind >= 128:
            records[index][0] = records[index][0].rpartition("/")[0] + "/" + body.decode(errors="replace")
        elif kind >= 64 or not originals[index].startswith(b'{"'):
            records[index][1] = body
        else:
            with suppress(UnicodeEncodeError, OverflowError):
                records[index][1] = msgspec.json.encode(edited(msgspec.json.decode(originals[index]), body))
    writer = Writer(file)
    writer.start()
    for topic, content, time_ns in records:
        writer.add_message(writer.register_channel(topic, "", 0), time_ns, content, time_ns)
    writer.finish()
    return read(file.getvalue())


@target(lambda: [step(2, body) * 2 + step(3, body) for body in list(bodies(AUTOPILOT, uplink=False))[:20]])
def tel(data):
    framers = carried(OPERATOR_ADDRESS, AIRCRAFT), carried(AIRCRAFT, OPERATOR_ADDRESS)
    file = io.BytesIO(on_the_wire(data, stream_packet, *framers))
    with suppress(RecordingError):
        messages = [item.flat() for item in Interpreter().items(TelReader(file, Settings()))]
        assert_json_safe(messages)
        return messages
