import subprocess
from shutil import which

import pytest
from click.testing import CliRunner

from groundstation.cli.main import main
from tests.support.process import free_port
from tests.support.web import png, write_mbtiles


def check(folder, lines, status):
    (path := folder / "station.toml").write_text(f'[api]\nlisten = "127.0.0.1:{free_port()}"\n{lines}')
    result = CliRunner().invoke(main, ["check", "--config", str(path)], catch_exceptions=False)
    assert (result.exit_code, result.output.count("FAIL")) == (status, status), result.output
    return result.output


def test_a_configuration_that_would_hear_nothing_says_so(tmp_path):
    assert "no link or feed" in check(tmp_path, "", 0)
    feed = f'[[feed]]\nname = "a"\nformat = "crsf"\nurl = "udp-listen://127.0.0.1:{free_port()}"'
    assert "no link or feed" not in check(tmp_path, feed, 0)


def test_the_map_is_tried(tmp_path):
    assert "there is no file" in check(tmp_path, 'mbtiles = "map.mbtiles"', 1)
    assert "give an MBTiles file" in check(tmp_path, 'mbtiles = "station.toml"', 1)
    write_mbtiles(tmp_path / "map.mbtiles", [(0, 0, 0, png(1, 2, 3))])
    assert "api.mbtiles" in check(tmp_path, 'mbtiles = "map.mbtiles"', 0)


@pytest.mark.skipif(not which("openssl"), reason="openssl is needed to make a certificate")
def test_the_certificate_is_tried_with_its_key(tmp_path):
    for name in "ab":
        make = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=localhost"
        files = ["-keyout", f"{name}.key", "-out", f"{name}.pem"]
        subprocess.run([*make.split(), *files], cwd=tmp_path, check=True, capture_output=True)
    certificate = 'tls_certificate = "a.pem"\n'
    assert "with its key" in check(tmp_path, certificate + 'tls_key = "a.key"', 0)
    assert "not a matching pair" in check(tmp_path, certificate + 'tls_key = "b.key"', 1)
    assert "not a matching pair" in check(tmp_path, certificate, 1)
    assert "No such file" in check(tmp_path, certificate + 'tls_key = "c.key"', 1)
