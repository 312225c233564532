import pytest
from hypothesis import given
from hypothesis import strategies as st

from groundstation.transports.endpoint import EXAMPLES, Endpoint, parse_endpoint

BY_PATH = "/dev/serial/by-path/pci-0000:00:14.0-usb-0:2:1.0-port0"


@pytest.mark.parametrize(
    ("url", "expected"),
    [
        (f"serial://{BY_PATH}", Endpoint("serial", path=BY_PATH)),
        ("udp://radio.local:5000", Endpoint("udp", "radio.local", 5000)),
        ("tcp-listen://[::1]:2000", Endpoint("tcp-listen", "::1", 2000)),
        ("can://socketcan/can0?group=4", Endpoint("can", "socketcan", path="can0", options={"group": "4"})),
        ("can://slcan//dev/ttyACM0@921600", Endpoint("can", "slcan", path="/dev/ttyACM0@921600")),
        ("ntrip://caster:80/BASE", Endpoint("ntrip", "caster", 80, "/BASE")),
        ("joystick:///dev/input/js0", Endpoint("joystick", path="/dev/input/js0")),
    ],
)
def test_a_url_parses_and_prints_as_written(url, expected):
    assert parse_endpoint(url) == expected
    assert str(expected) == url


def test_spaces_capitals_and_a_trailing_slash_are_forgiven():
    assert parse_endpoint(" TCP://Radio:2000/\r\n") == parse_endpoint("tcp://radio:2000")


def test_only_serial_ports_have_a_baud_rate():
    assert parse_endpoint("serial:///dev/ttyS0?baud=100000&parity=even&stop_bits=2").baud == 100000
    assert parse_endpoint("serial:///dev/ttyS0").baud == 57600
    assert parse_endpoint("udp://radio:5000").baud is None


@pytest.mark.parametrize("written", ["s3cr@t/#?:", "s3cr%40t%2F%23%3F%3A"])
def test_an_ntrip_login_may_hold_any_character_and_is_never_shown(written):
    endpoint = parse_endpoint(f"ntrip://me@example.org:{written}@caster/BASE")
    assert (endpoint.user, endpoint.password, endpoint.port) == ("me@example.org", "s3cr@t/#?:", 2101)
    assert "s3cr" not in f"{endpoint} {endpoint!r}"


@pytest.mark.parametrize(
    ("url", "advice"),
    [
        ("/dev/ttyUSB0", "write serial:///dev/ttyUSB0"),
        ("", "must start with one of serial://"),
        ("serial://dev/ttyUSB0", "making three"),
        ("serial:///dev/ttyS0?baudrate=9600", "takes baud, parity, stop_bits"),
        ("serial:///dev/ttyS0?baud=fast", "whole number from 50"),
        ("serial:///dev/ttyS0?baud=0", "whole number from 50"),
        ("serial:///dev/ttyS0?baud=9600&baud=4800", "twice"),
        ("serial:///dev/ttyS0?parity=mark", "none, even, odd"),
        ("serial:///dev/tty%00", "invisible"),
        ("tcp://radio\u200b:1", "invisible"),
        ("tcp://radio", "a port from 1 to 65535"),
        ("tcp://radio:65536", "from 1 to 65535"),
        ("tcp://::1:2000", "brackets"),
        ("tcp://a..b:2000", "neither a name nor an address"),
        ("tcp-listen://:2000", "host is missing"),
        ("udp://radio:1/x", "nothing may follow"),
        ("can://can0", "can://socketcan/can0"),
        ("can://socketcan/can0?group=0", "from 4 to 30"),
        ("can://socketcan/can0?group=31", "from 4 to 30"),
        ("tcp://me:s3cret@radio:1", "no user or password"),
        ("ntrip://me:s3cret@caster", "mount point"),
        ("ntrip://me:s3cret/BASE", "port"),
        ("ntrp://me:s3cret@caster/BASE", "ntrip://"),
        ("tcp://" + "a" * 2000, "longer than"),
    ],
)
def test_a_bad_url_names_its_fix_and_no_password(url, advice):
    with pytest.raises(ValueError) as refusal:
        parse_endpoint(url)
    assert advice in str(refusal.value)
    assert "s3cret" not in str(refusal.value)


@given(st.sampled_from(list(EXAMPLES)), st.text("a1.:/@?&=%[]#é\x1b "))
def test_any_text_is_refused_or_prints_safely(scheme, rest):
    try:
        shown = str(parse_endpoint(f"{scheme}://{rest}"))
    except ValueError as error:
        shown = str(error)
    assert shown.isprintable()
