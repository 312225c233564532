"""The deployment files agree with the program and with each other."""

import os
import re
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from groundstation.config.load import load_config
from groundstation.daemon import FINISH_FRAME_S, STOP_S
from tests.support.process import free_port, run_cli

ROOT = Path(__file__).parents[2]
UNIT = (ROOT / "systemd/groundstation.service").read_text()
COMPOSE = (ROOT / "compose.yaml").read_text()
CREDENTIALS = Path("/run/credentials/groundstation.service")


def unit_values(key):
    return re.findall(rf"^{key}=(.*)$", UNIT, re.MULTILINE)


@pytest.mark.parametrize("name", ["systemd/groundstation.toml", "config/docker.toml"])
def test_a_deployed_config_records_where_it_may_write_and_listens_on_loopback(name):
    config = load_config(ROOT / name)
    assert config.state_dir == Path("/var/lib", *unit_values("StateDirectory"))
    assert f"state:{config.state_dir}\n" in COMPOSE
    assert config.recording.directory.is_relative_to(config.state_dir)
    assert config.api.on_loopback and config.api.token is config.api.token_file is None
    assert [console.allow for console in config.console] == [()]


def test_the_suggested_token_file_is_a_credential_and_every_credential_is_optional(tmp_path):
    text = (ROOT / "systemd/groundstation.toml").read_text().replace("# token_file", "token_file")
    (path := tmp_path / "station.toml").write_text(text)
    loaded, fall_backs = (
        {CREDENTIALS / value.partition(":")[0] for value in unit_values(key)}
        for key in ("LoadCredential", "SetCredential")
    )
    assert load_config(path).api.token_file in loaded
    assert loaded == fall_backs


def test_check_passes_over_a_credential_of_a_stopped_service_but_not_a_bad_token_file(tmp_path):
    path, api = tmp_path / "station.toml", f'[api]\nlisten = "127.0.0.1:{free_port()}"\n'
    path.write_text(api + f'token_file = "/run/credentials/stopped-{os.getpid()}.service/api-token"')
    result = run_cli("check", "--config", path)
    assert (result.returncode, "not tried" in result.stdout) == (0, True)
    assert result.stdout.count("api.listen") == 1
    path.write_text(api + 'token_file = "token"')
    assert "No such file" in run_cli("check", "--config", path).stdout
    (tmp_path / "token").write_text("two words")
    result = run_cli("check", "--config", path)
    assert (result.returncode, "no spaces" in result.stdout) == (1, True)


def test_the_slowest_stop_is_not_cut_short():
    [grace_s] = re.findall(r"stop_grace_period: (\d+)s", COMPOSE)
    [timeout_s] = unit_values("TimeoutStopSec")
    assert min(int(grace_s), int(timeout_s)) > FINISH_FRAME_S + 3 * STOP_S


def test_the_pins_meet_every_runtime_dependency_with_hashes_and_no_addresses():
    text = (ROOT / "requirements.txt").read_text()
    pins = dict(re.findall(r"^([\w-]+)==(\S+).*\\\n +--hash=sha256:", text, re.MULTILINE))
    assert len(pins) == len(re.findall(r"^[^#\s]", text, re.MULTILINE))
    assert "://" not in text
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    for each in map(Requirement, project["dependencies"] + extras["ublox"] + extras["mavlink"]):
        version = pins.get(canonicalize_name(each.name))
        assert version and version in each.specifier, f"{each}: run the command that heads requirements.txt"
