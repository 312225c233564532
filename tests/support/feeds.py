"""Frames built by hand from the formats' descriptions, so that they share no mistake with the product."""

import struct

from groundstation.formats.feeds.registry import make_decoder


def read(format, data, **options):
    decoder = make_decoder(format, options)
    return decoder.feed(data) + decoder.finish()


def messages(format, data, **options):
    return [report.message for report in read(format, data, **options)]


def merged(reports):
    """The common fields as the fleet would hold them after these reports."""
    return {name: value for report in reports for name, value in (report.summary or {}).items()}


def state(format, data, **options):
    return merged(read(format, data, **options))


def subset(message, expected):
    return {name: message[name] for name in expected}


def sport(data_id, value):
    body = struct.pack("<BHI", 0x10, data_id, value)
    body += bytes([255 - (sum(body) % 255 or 255)])
    return b"\x7e\x1b" + b"".join(bytes([0x7D, b ^ 0x20] if b in (0x7D, 0x7E) else [b]) for b in body)


def kestrel_packet(kind, fields, size, source=1032, swapped=False):
    """`fields` maps an offset to a struct code and a value. The packet is not escaped."""
    packet = bytearray(size)
    struct.pack_into("<BBHH", packet, 0, 0xFF, kind, source, 1)
    for offset, (code, value) in fields.items():
        struct.pack_into("<" + code, packet, offset, value)
    packet[-4], packet[-1] = 7, 0xFE
    check = 0
    for offset in range(1, size - 3):
        check ^= packet[offset] << 8 * (offset % 2)
    struct.pack_into(">H" if swapped else "<H", packet, size - 3, check)
    return bytes(packet)


def escaped(packet):
    codes = {0xFD: b"\xfd\x00", 0xFE: b"\xfd\x01", 0xFF: b"\xfd\x02", 0xCC: b"\xfd\x03"}
    return b"\xff" + b"".join(codes.get(byte, bytes([byte])) for byte in packet[1:-1]) + b"\xfe"


def kestrel_position(source=1032, **options):
    return kestrel_packet(248, {14: ("f", 45.5), 20: ("f", -121.25), 8: ("H", 7500)}, 75, source, **options)


def sea_buffer(entries, padding=0, second=30, high=None):
    """`entries` maps a tag to its samples."""
    time = struct.pack("<9h", 2024, 6, 1, 12, 0, second, 25, 100, 0)
    entries = {0: [time, time], **entries}
    offset = 16 * (len(entries) + 1)
    directory = data = b""
    for tag, samples in entries.items():
        joined = b"".join(samples)
        directory += struct.pack("<5H6x", tag, offset + len(data), len(joined), len(samples), len(samples[0]))
        data += joined
    true_high, low = divmod(offset + len(data) + padding, 65536)
    closing = struct.pack("<5HxB4x", 999, low, 0, 0, 0, true_high if high is None else high)
    return directory + closing + data + b"\xaa" * padding


def px4_crsf(shared_data):
    """The reads of the capture, and the pulse widths that PX4 expects of each frame."""
    rows = {"INPUT": [], "DECODED": []}
    for line in (shared_data / "rc/px4-crsf_rc_channels-excerpt.txt").read_text().splitlines():
        kind, *numbers = line.replace(",", " ").split()
        rows[kind].append([int(number, 16) for number in numbers])
    return [bytes(row) for row in rows["INPUT"]], rows["DECODED"]
