import json
import socket
import ssl
import stat
import subprocess
import sys
from shutil import which
from urllib.request import urlopen

import pytest

from groundstation.api.credentials import load_token
from groundstation.config.api import ApiConfig
from tests.support.process import connect, daemon, free_port, run_cli


def test_a_token_is_made_once_and_kept_private(tmp_path):
    token = load_token(ApiConfig(), tmp_path)
    assert len(token) >= 32 and load_token(ApiConfig(), tmp_path) == token
    assert stat.S_IMODE((tmp_path / "api-token").stat().st_mode) == 0o600


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_token_file_from_windows(tmp_path, encoding):
    (tmp_path / "token").write_text("abc123\r\n", encoding)
    assert load_token(ApiConfig(token_file=tmp_path / "token"), tmp_path) == "abc123"


@pytest.mark.parametrize(
    ("line", "key"),
    [
        ('token_file = "missing"', "api.token_file"),
        ('token_file = "station.toml"', "api.token_file"),
        ('tls_certificate = "station.toml"', "api.tls_certificate"),
        ('token = "my secret"', "api.token"),
        ('listen = "8080"', "api.listen"),
    ],
)
def test_a_bad_section_stops_the_start(tmp_path, line, key):
    (tmp_path / "station.toml").write_text(f"[api]\n{line}\n")
    result = run_cli("run", "--config", tmp_path / "station.toml")
    assert result.returncode == 2 and key in result.stderr and "my secret" not in result.stderr


def test_the_first_poll_does_not_wait_for_libraries_that_it_does_not_need(tmp_path):
    (tmp_path / "station.toml").write_text('[api]\ntoken = "not a token"')
    command = [sys.executable, "-X", "importtime", "-m", "groundstation", "run", "--config", "station.toml"]
    lines = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stderr.splitlines()
    imported = {line.rpartition("|")[2].strip() for line in lines}
    assert "groundstation.daemon" in imported
    assert not imported & {"aiohttp", "rich.console", "pymavlink", "mcap"}


def test_a_taken_port_is_retried_while_polling_goes_on(tmp_path):
    port = free_port()
    with socket.socket(type=socket.SOCK_DGRAM) as radio, socket.create_server(("127.0.0.1", port)) as other:
        radio.bind(("127.0.0.1", 0))
        radio.settimeout(30)
        link = f'[[link]]\nurl = "udp://127.0.0.1:{radio.getsockname()[1]}"\naircraft = [1]'
        with daemon(tmp_path, f'{link}\n[api]\nlisten = "127.0.0.1:{port}"') as station:
            station.wait_event("api_port_down")
            assert radio.recv(100).startswith(b"\x5a\xa5")
            other.close()
            station.wait_event("api_port_up")
            with urlopen(f"http://127.0.0.1:{port}/healthz") as response:
                assert json.load(response) == {"status": "ok", "replay": False}
            assert station.stop() == 0


@pytest.mark.skipif(not which("openssl"), reason="openssl is needed to make a certificate")
def test_tls(tmp_path):
    make = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out cert.pem"
    )
    subprocess.run([*make.split(), "-subj", "/CN=localhost"], cwd=tmp_path, check=True, capture_output=True)
    port = free_port()
    config = f'[api]\nlisten = "127.0.0.1:{port}"\ntls_certificate = "cert.pem"\ntls_key = "key.pem"'
    with daemon(tmp_path, config) as station:
        connect(port).close()
        context = ssl.create_default_context(cafile=tmp_path / "cert.pem")
        with urlopen(f"https://localhost:{port}/healthz", context=context) as response:
            assert response.status == 200
        assert run_cli("status", "--config", tmp_path / "station.toml").returncode == 0
        assert "not trusted" in run_cli("status", "--url", f"https://localhost:{port}").stderr
        assert station.stop() == 0 and "Traceback" not in station.output.read_text()
