import json
import os
import socket
from urllib.request import urlopen

from tests.support.console import TcpConsole, to_aircraft
from tests.support.flight_line import numbered
from tests.support.process import Process, connect, free_port, run_cli, wait_for

FORMATS = ["crsf", "frsky", "kestrel", "mikrokopter", "piccolo", "piccolo", "piccolo", "sea"]


def has_learnt_flags(vehicle):
    flags = [link[name] for link in vehicle.get("links", ()) for name in ("lost_data_flag", "resync_flag")]
    return [flag["source"] for flag in flags] == ["learnt", "learnt"]


def test_the_demo_flies_every_format_and_variant_with_a_pilot_and_corrections(tmp_path):
    port, api = free_port(), free_port()
    arguments = (
        "--console",
        f"127.0.0.1:{port}",
        "--api",
        f"127.0.0.1:{api}",
        "--directory",
        tmp_path / "kept",
    )
    environment = os.environ | {"GROUNDSTATION_TOKEN": "demo-token"}

    def placed():
        with urlopen(f"http://127.0.0.1:{api}/api/v1/vehicles", timeout=30) as response:
            return [vehicle for vehicle in json.load(response) if vehicle["latitude_deg"] is not None]

    with Process(tmp_path, "demo", *arguments, env=environment) as demo, TcpConsole(port) as console:
        for address in (1234, 1235, 1236):
            console.expect("TELEMETRY_HI_RES", address, gps_differential=True)
        connect(api).close()
        wait_for(lambda: sorted(vehicle["format"] for vehicle in placed()) == FORMATS)
        wait_for(lambda: [each["id"] for each in placed() if has_learnt_flags(each)] == ["1235"])
        for address in (1234, 1235):
            console.send(to_aircraft(address, numbered(address)))
            console.expect("DESCRIPTION", address, text=f"command {address}")
        wait_for(lambda: "Pilot: live" in demo.output.read_text(errors="replace"))
        assert f"http://127.0.0.1:{api}/#token=demo-token" in demo.output.read_text(errors="replace")
        assert demo.stop() == 0
    assert list((tmp_path / "kept/recordings").glob("*.mcap"))


def test_a_taken_port_is_explained():
    with socket.create_server(("127.0.0.1", 0)) as holder:
        result = run_cli("demo", "--console", f"127.0.0.1:{holder.getsockname()[1]}")
    assert (result.returncode, result.stderr.startswith("Error: --console")) == (1, True)
