import json
import random
import subprocess
import sys
from collections import Counter

import pytest
from click.testing import CliRunner
from pytest import approx

from groundstation.cli.main import main
from groundstation.config.recording import RecordingConfig
from groundstation.formats.feeds.registry import FORMATS
from groundstation.piccolo.can import encode_frame
from groundstation.piccolo.framing import InnerPacket, StreamPacket
from groundstation.recording.format import FeedSettings, Settings
from groundstation.recording.recorder import Recorder
from groundstation.sim.feeds.vehicles import telemetry
from tests.support.feeds import escaped, kestrel_position, px4_crsf, sea_buffer

COMMAND = [sys.executable, "-m", "groundstation", "decode"]
EVERY_FORMAT = ["piccolo", *FORMATS, "nmea", "rtcm", "can"]


def decode(*arguments, data=None):
    arguments = ["decode", *map(str, arguments), *([] if data is None else ["-"])]
    result = CliRunner().invoke(main, arguments, input=data, catch_exceptions=False)
    result.messages = [json.loads(line) for line in result.stdout.splitlines()]
    return result


def candump():
    can_id, data = encode_frame(
        {
            "type": "SERVOS_1_2",
            "address": 1234,
            "pulse_1_us": 1500,
            "angle_1_deg": 0,
            "pulse_2_us": 1600,
            "angle_2_deg": 0,
        }
    )
    return f"(1700000000.250000) can0 {can_id:08X}#{data.hex().upper()}\n(1700000000.5) can0 123#0102\n"


@pytest.fixture
def samples(shared_data):
    return {
        "piccolo": (shared_data / "piccolo/sdk_uplink.tel").read_bytes(),
        "nmea": (shared_data / "nmea/garmin15x.log").read_bytes(),
        "rtcm": (shared_data / "rtcm3/rtcm3.bndm.log").read_bytes(),
        "can": candump().encode() * 20,
        **{format: b"".join(telemetry(format, time) for time in range(60)) for format in FORMATS},
    }


def test_every_value_that_the_vendors_library_decoded(shared_data):
    cases = [
        json.loads(line) for line in (shared_data / "piccolo/sdk-decoded.jsonl").read_text().splitlines()
    ]
    result = decode(data=b"".join(bytes.fromhex(case["packet"]) for case in cases))
    assert len(cases) == 96
    for case, message in zip(cases, result.messages, strict=True):
        assert message["type"] == case["type"]
        for name, value in case["expect"].items():
            tolerance = (
                {"abs": 1e-6} if name in ("latitude_deg", "longitude_deg") else {"rel": 1e-5, "abs": 1e-4}
            )
            assert message[name] == approx(value, **tolerance), (case["type"], name)


def test_the_vendors_uplink_log(shared_data):
    result = decode(shared_data / "piccolo/sdk_uplink.tel")
    routes = Counter((message["stream"], message["destination"] == 0) for message in result.messages)
    assert (routes["autopilot", True], routes["autopilot", False]) == (6, 11)
    streams = Counter(message["stream"].rstrip("2") for message in result.messages)
    assert streams == {"keep_alive": 2, "user_note": 1, "autopilot": 17, "payload": 4}
    assert result.stderr == "messages: 24, bad frames: 0, discarded bytes: 0\n"


@pytest.mark.parametrize(
    ("format", "file", "counts"),
    [
        ("mikrokopter", "mikrokopter/mk1.log", "messages: 610, bad frames: 1,"),
        (
            "frsky",
            "frsky/sport-bus-capture.txt",
            "messages: 59, bad frames: 0, discarded bytes: 0, unanswered polls: 630",
        ),
        ("nmea", "nmea/nmea-rtk.log", "messages: 244,"),
        ("rtcm", "rtcm2/sample.rtcm2", "messages: 131,"),
        ("rtcm", "rtcm3/rtcm3.log", "messages: 2,"),
        ("rtcm", "rtcm3/pygpsdata-MIXED-RTCM3.log", "messages: 7,"),
    ],
)
def test_captures(shared_data, format, file, counts):
    result = decode("--format", format, shared_data / file)
    assert (result.exit_code, result.stderr[: len(counts)]) == (0, counts)
    assert f"messages: {len(result.messages)}," in counts


def test_the_crsf_capture(shared_data):
    reads, expected = px4_crsf(shared_data)
    result = decode("-f", "crsf", data=b"".join(reads))
    assert [message["channels_us"] for message in result.messages] == [approx(row, abs=1) for row in expected]


@pytest.mark.parametrize("chosen", EVERY_FORMAT)
def test_a_wrong_format_names_the_right_one(samples, chosen):
    for actual, data in samples.items():
        result = decode("-f", chosen, data=data)
        if actual == chosen:
            assert (result.exit_code, bool(result.messages)) == (0, True)
        else:
            assert (result.exit_code, result.messages) == (1, []), actual
            assert result.stderr.endswith(f"try --format {actual}\n")


@pytest.mark.parametrize("format", EVERY_FORMAT)
def test_noise_is_no_format(format):
    result = decode("-f", format, data=random.Random(5).randbytes(100_000))
    assert (result.exit_code, result.messages) == (1, [])
    assert "baud rate" in result.stderr


def test_frames_after_much_junk_are_not_lost():
    result = decode("-f", "kestrel", data=bytes(200_000) + telemetry("kestrel", 0))
    assert (result.exit_code, len(result.messages)) == (0, 2)
    assert "discarded bytes: 200000" in result.stderr


def test_the_advice_on_a_check_setting_works():
    data = escaped(kestrel_position(swapped=True))
    advice = decode("-f", "kestrel", data=data).stderr.partition("; try ")[2].split()
    assert advice == ["--format", "kestrel", "--option", "check=swapped"]
    assert decode(*advice, data=data).messages[0]["latitude_deg"] == 45.5


def test_settings_from_a_config_file_and_from_options(tmp_path):
    config = tmp_path / "station.toml"
    feed = '[[feed]]\nname = "{}"\nformat = "{}"\nurl = "udp-listen://127.0.0.1:14600"\n'
    options = 'options = { byte_order = "little", tags = { 100 = "MALT" } }\n'
    config.write_text(feed.format("copter", "frsky") + feed.format("survey", "sea") + options, "utf-8-sig")
    recording = sea_buffer({100: [(2505).to_bytes(4, "little")], 101: [b"\x07\0"]})
    result = decode("--config", config, "--feed", "survey", "-o", "tags.101=0x2E", data=recording)
    assert (result.messages[1]["height_m"], result.messages[2]["satellites_tracked"]) == (250.5, 7)
    assert decode("--config", config, "-f", "sea", data=recording).messages[0]["unmapped_tags"] == [101]
    assert "copter (frsky), survey (sea)" in decode("--config", config, data=recording).stderr


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["-f", "mavlink"], "use one of piccolo, kestrel"),
        (["-o", "check"], "KEY=VALUE"),
        (["-o", "check=off"], "takes fuel_flow_first, lo_res_rate_dps"),
        (["-f", "nmea", "-o", "a=1"], "takes none"),
        (["-f", "kestrel", "-o", "check=maybe"], "must be one of"),
        (["--feed", "copter"], "--config"),
        (["--config", __file__], "--config"),
    ],
)
def test_usage_errors(arguments, complaint):
    result = decode(*arguments, data=b"x")
    assert result.exit_code == 2
    assert complaint in result.stderr


def test_empty_input():
    result = decode(data=b"")
    assert (result.exit_code, result.stderr) == (1, "Error: the input is empty\n")


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16", "utf-16-be"])
def test_a_candump_log_is_recognised_and_bad_lines_are_skipped(encoding):
    text = candump() + "(1.0) can0 123#0G\n(1.0) can0 123#012\n" + candump().rstrip()
    result = decode(data=text.replace("\n", "\r\n").encode(encoding))
    assert [message["type"] for message in result.messages] == ["SERVOS_1_2", "CAN_OTHER"] * 2
    servos = result.messages[0]
    assert (servos["address"], servos["pulse_2_us"], servos["timestamp_s"]) == (1234, 1600, 1700000000.25)
    assert "bad frames: 2" in result.stderr


def test_what_candump_prints_by_default_is_recognised():
    lines = (
        "  can0  000504D2   [8]  05 DC 05 DC 05 DC 05 DC\n"
        "  can0  123   [2]  01 02\n"
        "  can0  123   [2]  01\n"
        " (1700000000.250000)  vcan1  RX - -  123   [2]  41 42   'AB'\n"
        " (2026-01-02 10:00:00.250000)  can0  123   [0]  remote request"
    )
    first, *others = decode(data=lines.encode()).messages
    assert first == decode(data=b"(1.0) can0 000504D2#05DC05DC05DC05DC").messages[0] | {"timestamp_s": None}
    found = [(each["channel"], each["payload_hex"], each["timestamp_s"]) for each in others]
    assert found == [("can0", "0102", None), ("vcan1", "4142", 1700000000.25), ("can0", "", None)]


def test_a_hex_dump_gives_all_that_precedes_a_bad_line():
    data = telemetry("kestrel", 0)
    result = decode("-f", "kestrel", data=(data.hex(" ") + "\n") * 100 + "oops\n")
    assert (result.exit_code, len(result.messages)) == (1, 200)
    assert "line 101" in result.stderr


def test_text_cannot_drive_the_terminal():
    note = "\x1b[2J\x9b2J\u00e9"
    result = decode(data=StreamPacket(0xFFFF, 0xFFFE, 0, 0, 0xFD, 0, note.encode()).encode())
    assert result.stdout.rstrip("\n").isprintable()
    assert result.messages[0]["text"] == note


def test_a_pipe_is_decoded_as_it_comes_and_may_be_closed():
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([*COMMAND, "-f", "kestrel", "-"], bufsize=0, **pipes) as process:
        process.stdin.write(telemetry("kestrel", 0))
        assert json.loads(process.stdout.readline())["type"] == "KESTREL_NAVIGATION"
        process.stdout.close()
        process.stdin.write(telemetry("kestrel", 1))
        assert (process.wait(60), process.stderr.read()) == (0, b"")


def test_a_recording_is_recognised_in_a_file_or_a_pipe(tmp_path):
    settings = Settings(feeds={"planes": FeedSettings("kestrel", "udp", {"check": "swapped"})})
    recorder = Recorder(RecordingConfig(tmp_path), settings, lambda: 1.0)
    recorder.put(("feed/planes", "in"), escaped(kestrel_position(swapped=True)), 1.0)
    recorder.stop()
    recorder.run()
    [file] = tmp_path.glob("*.mcap")
    for result in (decode(file), decode(data=file.read_bytes())):
        assert [(message["type"], message["latitude_deg"]) for message in result.messages] == [
            ("KESTREL_NAVIGATION", 45.5)
        ]
    assert decode(data=file.read_bytes()[:12]).exit_code == 1


def test_barometric_altitude_beside_a_gps_heading_is_the_vendors():
    capture = bytes.fromhex(
        "5aa5fffe04d2002900000300292ba0054523408000000000000000000000000000000000000000000000000001fbd03d"
        "5c0064c928f352a810"
    )
    assert [each["baro_altitude_m"] for each in decode(data=capture).messages] == [300]


def test_firmware_is_assumed_only_until_the_capture_says():
    limits, version = InnerPacket(20, bytes(20)), InnerPacket(17, b"\2\0\4" + bytes(21))
    capture = b"".join(
        StreamPacket(0xFFFE, 1, 0, 0, 3, 0, each.encode()).encode() for each in (limits, version, limits)
    )
    for arguments, is_later in (((), [False] * 3), (("--firmware", "2.2"), [True, False, False])):
        assert ["land_on_low_fuel" in each for each in decode(*arguments, data=capture).messages] == is_later
    assert 'write it like "2.0.4"' in decode("--firmware", "latest", data=capture).output
