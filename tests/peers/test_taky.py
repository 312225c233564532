"""Two stations send to one real TAK server, one over TCP and one over TLS. One client sees both fleets."""

import shutil
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path
from xml.etree import ElementTree

import pytest

from tests.support.process import Process, connect, free_port, run_cli
from tests.support.site import site

TAKY = Path(sys.prefix, "taky/bin/taky")
BASE = 'latitude_deg = 45.7\nlongitude_deg = -121.5\nheight_m = 150\nurl = "udp-listen://127.0.0.1:{}"'


def events_from(client):
    held = b""
    while data := client.recv(65536):
        *whole, held = (held + data).split(b"</event>")
        yield from (ElementTree.fromstring(each[each.index(b"<event") :] + b"</event>") for each in whole)


def make_certificate(folder):
    """It is its own authority, and serves for the server and the station alike."""
    make = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out cert.pem"
    )
    names = ["-subj", "/CN=station", "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run([*make.split(), *names], cwd=folder, check=True, capture_output=True)
    return folder / "cert.pem", folder / "key.pem"


def test_taky_relays_two_stations_fleets_to_one_client(tmp_path):
    taky = TAKY if TAKY.exists() else shutil.which("taky")
    if not (taky and shutil.which("openssl")):
        pytest.skip("needs openssl, and taky, which `make test` installs")
    secure, plain, (certificate, key) = free_port(), free_port(), make_certificate(tmp_path)
    (tmp_path / "taky.conf").write_text(
        f"[taky]\nbind_ip=127.0.0.1\nroot_dir={tmp_path}\n[dp_server]\nupload_path={tmp_path}\n"
        f"[cot_server]\nport={secure}\nmon_ip=127.0.0.1\nmon_port={plain}\n"
        f"[ssl]\nenabled=true\nca={certificate}\ncert={certificate}\nkey={key}\ncert_db={tmp_path}/cert-db.txt\n"
    )
    output = '[[output]]\nformat = "cot"\n'
    north = f'{output}site = "North"\nurl = "tcp://127.0.0.1:{plain}"\n[dgps]\n{BASE.format(free_port())}'
    south = f'{output}site = "South"\nurl = "tls://127.0.0.1:{secure}"\n'
    south += f'tls_ca = "{certificate}"\ntls_certificate = "{certificate}"\ntls_key = "{key}"'
    with (
        Process(tmp_path, "-c", "taky.conf", command=[taky]),
        connect(plain) as client,
        site(tmp_path / "north", north, (1234, 1235)) as station,
        site(tmp_path / "south", south, (1234,)),
    ):
        seen = {}
        for event in events_from(client):
            seen[event.find("detail/contact").get("callsign")] = event
            if seen.keys() == {"North", "North 1234", "North 1235", "South 1234"}:
                break
        assert len({each.get("uid") for each in seen.values()}) == 4
        ours, theirs = station.get("vehicles/1235"), seen["North 1235"]
        assert float(theirs.find("point").get("hae")) == pytest.approx(ours["height_m"], abs=3)
        assert float(theirs.find("point").get("lat")) == pytest.approx(ours["latitude_deg"], abs=0.01)
        assert -30 < (datetime.fromisoformat(theirs.get("stale")) - datetime.now(UTC)).total_seconds() <= 15

        (tmp_path / "distrustful.toml").write_text(f'{output}url = "tls://127.0.0.1:{secure}"')
        result = run_cli("check", "--config", tmp_path / "distrustful.toml")
        assert (result.returncode, "certificate" in result.stdout) == (1, True)
