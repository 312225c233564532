"""The vendor's packets, sent to the running daemon as an aircraft's, give the vendor's values in the API."""

import json
import socket
from urllib.request import urlopen

import pytest

from groundstation.piccolo.framing import StreamParser
from tests.support.bench import station_config
from tests.support.console import TcpConsole
from tests.support.process import connect, daemon, free_port, wait_for
from tests.support.vendor import differences, read_vectors


def relayed(console):
    return b"".join(packet.data for packet in console.packets if packet.source == 1234)


@pytest.mark.parametrize(("name", "firmware"), [("sdk-decoded", "2.0"), ("sdk-2.2-decoded", "2.2")])
def test_every_packet_from_the_aircraft_keeps_its_values(tmp_path, shared_data, name, firmware):
    pairs = [
        (packet, {"type": vector["type"], **vector["expect"]})
        for vector in read_vectors(shared_data, name)
        for packet in StreamParser().feed(bytes.fromhex(vector["packet"]))
        if packet.source == 1234
    ]
    assert len(pairs) > 80
    port, api = free_port(), free_port()
    rest = f'[api]\nlisten = "127.0.0.1:{api}"\n[piccolo]\nfirmware = "{firmware}"'

    def is_shown(expected):
        with urlopen(f"http://127.0.0.1:{api}/api/v1/vehicles/1234", timeout=30) as response:
            return not differences(expected, json.load(response)["messages"].get(expected["type"], {}))

    with socket.socket(type=socket.SOCK_DGRAM) as aircraft:
        aircraft.bind(("127.0.0.1", 0))
        aircraft.settimeout(30)
        config = station_config(f"udp://127.0.0.1:{aircraft.getsockname()[1]}", port, rest=rest)
        with daemon(tmp_path, config), TcpConsole(port) as console:
            connect(api).close()
            console.expect("GS_TELEMETRY", 0)
            _, station = aircraft.recvfrom(4096)
            stream = b""
            for packet, expected in pairs:
                # The vendor's library numbered each packet as if it were the first.
                stream += packet.data
                aircraft.sendto(packet._replace(sequence=len(stream)).encode(), station)
                wait_for(lambda expected=expected: is_shown(expected), what=str(expected))
            console.read_until(lambda: len(relayed(console)) >= len(stream))
            assert relayed(console) == stream
