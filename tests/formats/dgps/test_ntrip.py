import pytest

from groundstation.formats.dgps.ntrip import NtripError, ResponseParser, build_request
from tests.support.ground import pieces

BODY = b"\r\n0\r\n\r\n" + bytes(range(256))
CHUNKED = b"HTTP/1.1 200 OK\r\ntransfer-encoding: Chunked\r\n\r\n"


@pytest.mark.parametrize("read_size", [1, 5, 4096])
@pytest.mark.parametrize(
    "reply",
    [
        b"ICY 200 OK\r\n" + BODY,
        b"HTTP/1.1 200 OK\r\nContent-Type: gnss/data\r\n\r\n" + BODY,
        b"HTTP/1.0 200 OK\n\n" + BODY,
        CHUNKED + b"7\r\n" + BODY[:7] + b"\r\n100;name=value\r\n" + BODY[7:] + b"\r\n",
    ],
    ids=["icy", "http", "bare line feeds", "chunked"],
)
def test_the_body_comes_out_whole(reply, read_size):
    parser = ResponseParser()
    assert b"".join(map(parser.feed, pieces(reply, read_size))) == BODY
    assert parser.accepted and not parser.ended


def test_the_last_chunk_ends_the_stream():
    parser = ResponseParser()
    assert parser.feed(CHUNKED + b"2\r\nab\r\n0\r\nTrailer: 1\r\n\r\n") == b"ab"
    assert parser.ended


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (b"SOURCETABLE 200 OK\r\n", "mount point"),
        (b"HTTP/1.1 200 OK\r\nContent-Type: gnss/sourcetable\r\n\r\n", "mount point"),
        (b"HTTP/1.1 200 OK\r\nContent-Type: text/plain\r\n\r\nSTR;BEND;Bend;RTCM 3.1;\r\n", "mount point"),
        (b"HTTP/1.1 404 Not Found\r\n", "mount point"),
        (b"HTTP/1.0 401 hunter2\r\n", "password"),
        (b"ERROR - Bad Password\r\n", "password"),
        (b"HTTP/1.1 503 hunter2\r\n", "status 503"),
        (b"SSH-2.0 hunter2\r\n", "not NTRIP"),
        (b"x" * 20_000, "longer than"),
        (b"HTTP/1.1 200 OK\r\n" + b"A: b\r\n" * 4000, "longer than"),
        (CHUNKED + b"hunter2\r\n", "chunked"),
        (CHUNKED + b"1" * 300, "chunked"),
    ],
    ids=range(12),
)
def test_a_refusal_names_its_cause_and_quotes_nothing(reply, cause):
    with pytest.raises(NtripError, match=cause) as caught:
        ResponseParser().feed(reply)
    assert "hunter2" not in str(caught.value)


def test_version_1_request():
    lines = build_request("::1", 2101, "A B", ("Aladdin", "open sesame"), 1, b"$GPGGA\r\n").split(b"\r\n")
    assert lines[:2] == [b"GET /A%20B HTTP/1.0", b"Host: [::1]:2101"]
    assert lines[2].startswith(b"User-Agent: NTRIP ")
    assert lines[3:] == [b"Authorization: Basic QWxhZGRpbjpvcGVuIHNlc2FtZQ==", b"", b""]


def test_version_2_request():
    request = build_request("localhost", 2101, "BEND", None, 2, b"$GPGGA*56\r\n")
    assert request.startswith(b"GET /BEND HTTP/1.1\r\n")
    assert request.endswith(b"Ntrip-Version: Ntrip/2.0\r\nConnection: close\r\nNtrip-GGA: $GPGGA*56\r\n\r\n")


@pytest.mark.parametrize("mount", ["GPS+GLO", "RTCM3(MSM),1Hz", "GPS%2BGLO"])
def test_a_mount_point_goes_as_it_was_typed(mount):
    assert build_request("caster", 2101, mount, None, 2).startswith(f"GET /{mount} HTTP".encode())
