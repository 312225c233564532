"""What the tests of the pilot console, the corrections and the radio share."""

import asyncio
import contextlib
import os
import tty

from groundstation.core.link.settings import LinkSettings
from groundstation.core.station import Station
from groundstation.formats.dgps import rtcm2, rtcm3
from groundstation.services.hub import Hub


class Clock:
    def __init__(self):
        self.time = 100.0

    def __call__(self):
        return self.time


def virtual_hub(**link):
    """A hub whose time stands still until the test moves `hub.now.time`."""
    return Hub(Station([LinkSettings(name="radio", **{"bit_rate": 57600, **link})]), Clock())


def texts(events, kind):
    return [event.text for event in events.recent if event.kind == kind]


def rtcm3_message(number, size=40, tag=0):
    """`size` bytes in all."""
    return rtcm3.encode(((number << 4).to_bytes(2) + tag.to_bytes(4)).ljust(size - 6, b"\x55"))


def epoch(second, sizes):
    """An MSM message of each type and size, with the multiple-message bit set in all but the last."""
    messages = []
    for number, size in sizes.items():
        header = number << 44 | round(second * 1000) << 2 | (len(messages) + 1 < len(sizes)) << 1
        messages.append(rtcm3.encode(header.to_bytes(7).ljust(size - 6, b"\x55")))
    return messages


def rtcm2_stream(count):
    """Type 9 messages whose parity runs on from each to the next."""
    messages, chain = [], 0
    for index in range(count):
        words = (0x66 << 16 | 9 << 10 | 7, index << 11 | 2 << 3, index * 40503 & 0xFFFFFF, index * 977)
        messages.append(rtcm2.encode(words, chain))
        chain = rtcm2.chain_after(messages[-1])
    return messages


def pieces(data, size):
    return [data[start : start + size] for start in range(0, len(data), size)]


def decode_all(decoder, reads):
    return [item for read in reads for item in decoder.feed(read)] + decoder.finish()


@contextlib.contextmanager
def pty():
    """Gives the url of a serial port and the descriptor of its far end."""
    far, near = os.openpty()
    tty.setraw(near)
    os.set_blocking(far, False)
    try:
        yield f"serial://{os.ttyname(near)}", far
    finally:
        os.close(far)
        os.close(near)


@contextlib.contextmanager
def null_modem():
    """Gives the urls of two serial ports that are wired together."""
    loop = asyncio.get_running_loop()

    def carry(source, sink):
        with contextlib.suppress(BlockingIOError):
            os.write(sink, os.read(source, 4096))

    with pty() as (first_url, first), pty() as (second_url, second):
        loop.add_reader(first, carry, first, second)
        loop.add_reader(second, carry, second, first)
        try:
            yield first_url, second_url
        finally:
            loop.remove_reader(first)
            loop.remove_reader(second)
