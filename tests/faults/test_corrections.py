"""Casters that misbehave, and more corrections than the radio can carry."""

import socket
import time
from itertools import pairwise

from groundstation.formats.dgps.rtcm import ReceiverParser
from groundstation.piccolo.framing import Stream, StreamParser
from tests.support.ground import pieces, rtcm3_message
from tests.support.process import free_port, wait_for


def broadcast_until(radio, last, each_frame=lambda: None):
    """Everything on the corrections stream, up to the message `last`."""
    heard, deadline = b"", time.monotonic() + 60
    while last not in heard:
        assert time.monotonic() < deadline
        each_frame()
        packets = StreamParser().feed(radio.recv(65536))
        heard += b"".join(packet.data for packet in packets if packet.stream == Stream.DGPS)
    return heard[: heard.index(last) + len(last)]


def start_with_caster(field):
    caster = field.enter_context(socket.create_server(("127.0.0.1", 0)))
    caster.settimeout(60)
    field.start(rest=f'[dgps]\nurl = "ntrip://127.0.0.1:{caster.getsockname()[1]}/BASE"\nmax_age_s = 60')
    return caster


def answer(caster, reply):
    connection, _ = caster.accept()
    with connection, connection.makefile("rb") as request:
        while request.readline().strip():
            pass
        connection.sendall(reply)


def test_a_feed_too_rich_for_the_radio_is_shed_whole_and_never_falls_behind(field):
    radio, base, address = field.udp(field.radio_port), field.udp(), ("127.0.0.1", free_port())
    dgps = f'[dgps]\nurl = "udp-listen://127.0.0.1:{address[1]}"'
    station = field.start(link="bit_rate = 19200", rest=dgps)
    sent = []

    def send_an_epoch():
        for number in (1077, 1087, 1097):
            sent.append(rtcm3_message(number, 400, tag=len(sent)))
            base.sendto(sent[-1], address)
        time.sleep(0.1)
        return station.events("corrections_too_rich") and len(sent) > 90

    wait_for(send_an_epoch)
    assert "1077" in station.events("corrections_too_rich")[0]["event"]
    newest = rtcm3_message(1005)
    heard = broadcast_until(radio, newest, lambda: base.sendto(newest, address))
    messages = [frame.raw for frame in ReceiverParser().feed(heard)]
    assert b"".join(messages) == heard
    assert 0 < len(messages) - 1 < len(sent) / 2 and set(messages[:-1]) <= set(sent)


def test_a_source_table_then_chunks_then_icy(field):
    radio, caster = field.udp(field.radio_port), start_with_caster(field)
    first, second = (
        b"".join(rtcm3_message(1074 + tag, 60, tag) for tag in tags) for tags in ((0, 1), (2, 3))
    )
    answer(caster, b"SOURCETABLE 200 OK\r\n\r\nSTR;OTHER;\r\nENDSOURCETABLE\r\n")
    wait_for(
        lambda: [
            each for each in field.station.events("dgps_source_closed") if "mount point" in each["event"]
        ]
    )
    chunks = b"".join(b"%x\r\n%s\r\n" % (len(piece), piece) for piece in pieces(first, 17))
    answer(caster, b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n" + chunks)
    assert broadcast_until(radio, first[-60:]) == first
    answer(caster, b"ICY 200 OK\r\n" + rtcm3_message(1005)[:-3] + b"bad" + second)
    assert broadcast_until(radio, second[-60:]) == second
    assert field.get("/station")["services"]["dgps"]["bad_frames"] == 1


def test_a_caster_that_accepts_and_hangs_up_is_tried_ever_less_often(field):
    caster, times = start_with_caster(field), []
    for _ in range(3):
        connection, _ = caster.accept()
        with connection:
            connection.recv(4096)
            times.append(time.monotonic())
            connection.sendall(b"ICY 200 OK\r\n")
    first, second = (later - earlier for earlier, later in pairwise(times))
    assert first > 0.9 and second > 1.9
