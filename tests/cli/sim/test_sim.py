import json
import socket
from contextlib import suppress

import pytest
from click.testing import CliRunner

from groundstation.cli.sim import options as sim_options
from groundstation.cli.sim.sim import command
from groundstation.piccolo.framing import FRAME_TERMINATION, POLLING_REQUEST, StreamPacket
from groundstation.piccolo.messages import AUTOPILOT
from groundstation.sim.link.channel import Outage
from tests.support.process import Process, free_port, wait_for
from tests.support.sim import parse

URL = "udp-listen://127.0.0.1:1"  # Never opened: every use of it is refused first.


def udp_socket():
    opened = socket.socket(type=socket.SOCK_DGRAM)
    opened.bind(("127.0.0.1", 0))
    opened.settimeout(0.3)
    return opened


def heard(opened):
    with suppress(TimeoutError):
        return opened.recv(4096)
    return b""


def test_a_multi_homed_aircraft_obeys_once_on_each_link_and_logs_it(tmp_path):
    ports, log = [free_port(), free_port()], tmp_path / "commands.jsonl"
    urls = [f"udp-listen://127.0.0.1:{port}" for port in ports]
    lights = AUTOPILOT.encode({"type": "LIGHTS_CMD", "enable": True})
    packet = StreamPacket(8, 0, len(lights), 0, 3, POLLING_REQUEST, lights + (200).to_bytes(2)).encode()

    def acknowledged(station, port):
        station.sendto(packet, ("127.0.0.1", port))
        return any(one.flags & FRAME_TERMINATION and one.ack == len(lights) for one in parse(heard(station)))

    with Process(tmp_path, "sim", *urls, "--aircraft", "7-8", "--command-log", log) as sim:
        for port in ports * 2:
            with udp_socket() as station:
                wait_for(lambda station=station, port=port: acknowledged(station, port))
        assert sim.stop() == 0
    lines = [json.loads(line) for line in log.read_text().splitlines()]
    assert [(line["aircraft"], line["link"]) for line in lines] == [(8, 0), (8, 1)]
    assert lines[0]["command"] == {"type": "LIGHTS_CMD", "enable": True}
    assert [line["downlink"]["packets"] > 0 for line in sim.log() if "downlink" in line] == [True, True]


def test_a_literal_aircraft_flags_its_first_packet_and_refuses_commands(tmp_path):
    port = free_port()
    lights = AUTOPILOT.encode({"type": "LIGHTS_CMD", "enable": True})
    packet = StreamPacket(1234, 0, len(lights), 0, 3, POLLING_REQUEST, lights + (200).to_bytes(2)).encode()

    def reply(station):
        station.sendto(packet, ("127.0.0.1", port))
        return parse(heard(station))

    with (
        Process(tmp_path, "sim", f"udp-listen://127.0.0.1:{port}", "--variant", "literal"),
        udp_socket() as station,
    ):
        first = wait_for(lambda: reply(station))[0]
    assert (first.flags & 0x38, first.ack) == (0x10, 0)


def test_a_full_duplex_aircraft_and_the_ground_equipment_send_unasked(tmp_path):
    with udp_socket() as link, udp_socket() as base, udp_socket() as pilot, udp_socket() as feed:
        urls = [f"udp://127.0.0.1:{each.getsockname()[1]}" for each in (link, base, pilot, feed)]
        flags = ["--base-station", urls[1], "--pilot", urls[2], "--feed", f"frsky={urls[3]}"]
        with Process(tmp_path, "sim", urls[0], "--full-duplex", *flags):
            assert parse(wait_for(lambda: heard(link)))[0].source == 1234
            for each in (base, pilot, feed):
                wait_for(lambda each=each: heard(each))


def test_driving_sensors_warns_first(tmp_path):
    with Process(tmp_path, "sim", "--drive-sensors", "can://virtual/bench") as sim:
        wait_for(sim.log)
        assert sim.stop() == 0
    assert sim.output.read_text().startswith("Warning: every autopilot on this CAN bus")


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ([], "give a URL"),
        (["/dev/ttyUSB0"], "write serial:///dev/ttyUSB0"),
        (["ntrip://me:secret@127.0.0.1/M"], "cannot use ntrip://"),
        ([URL, "--aircraft", "0"], "from 1 to 65520"),
        ([URL, "--aircraft", "1-60000"], "at most 80"),
        ([URL, "--aircraft", "1-50", "--aircraft", "51-99"], "at most 80"),
        ([URL, "--loss", "10"], "from 0 to 1"),
        ([URL, "--loss", "nan"], "from 0 to 1"),
        ([URL, "--outage", "5"], "START+LENGTH"),
        ([URL, "--outage", "5+9/3"], "less than the period"),
        ([URL, "--resync-mask", "0x80"], "reserved bits"),
        ([URL, "--resync-mask", "16", "--lost-data-mask", "0x10"], "same bit"),
        ([URL, "--command-log", "/"], "cannot write /"),
        ([URL, "--manual"], "needs --pilot"),
        (["--feed", URL], "FORMAT=URL"),
        (["--drive-sensors", URL], "CAN bus"),
    ],
)
def test_bad_usage_exits_2_with_the_mend(arguments, reason):
    result = CliRunner().invoke(command, arguments)
    assert result.exit_code == 2
    assert reason in result.output
    assert "secret" not in result.output


def test_lists_and_outages_read_as_written():
    assert sim_options.addresses("1234, 5-7") == [1234, 5, 6, 7]
    assert sim_options.outage("30+2.5/60:UP") == Outage(30, 2.5, 60, downlink=False)
