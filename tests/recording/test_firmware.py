import csv
import json

import pytest
from click.testing import CliRunner

from groundstation.cli.main import main
from groundstation.recording.flight import Flight
from tests.support.recording import RecordedLine, losses, of_type, read


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    """Each aircraft names its firmware in the first file alone. The second holds the mission limits."""
    line = RecordedLine(tmp_path_factory.mktemp("mixed"), (1, 2), firmwares={2: "2.2"}).fly(8)
    line.recorder.close()
    for address in (1, 2):
        line.command({"type": "MISSION_LIMITS"}, address)
        line.command({"type": "WAYPOINT_LIST", "action": "request", "waypoints": [0, 1]}, address)
    line.wall_origin_ns += 10**9
    return line.fly(3).land()


def run(*arguments):
    result = CliRunner().invoke(main, [str(each) for each in arguments])
    assert result.exit_code == 0, result.output
    return result.stdout


def test_a_later_file_alone_is_read_by_each_aircrafts_firmware_from_its_first_packet(mixed):
    _, second = mixed.files
    items = read(second)
    assert (of_type(items, "SYSTEM_VERSION"), losses(items)) == ([], [])
    heard = [item for item in items if item.summary is not None]
    assert {(item.vehicle, item.firmware.version) for item in heard} == {("1", "2.0.4"), ("2", "2.2.4")}
    assert {item.message["mode"] for item in heard if "mode" in item.message} == {"flying"}
    assert "deadman_on" in of_type(items, "MISSION_LIMITS", "1")[0].message
    assert of_type(items, "MISSION_LIMITS", "2")[0].message["terminate_on_boundary"]


def test_the_firmware_is_known_after_a_seek_that_leaves_its_answer_behind(mixed, monkeypatch):
    monkeypatch.setattr("groundstation.recording.flight.LEAD_IN_RECORDS", 3)
    items = [item for item in Flight(mixed.files[:1]).items_around(7) if item.summary is not None]
    assert {(item.vehicle, item.firmware.version) for item in items} == {("1", "2.0.4"), ("2", "2.2.4")}


def test_info_and_export_read_both_firmwares(mixed, tmp_path):
    vehicles = json.loads(run("info", "--json", mixed.directory))["vehicles"]
    assert {each["id"]: (each["firmware"], each["min_voltage_v"]) for each in vehicles} == {
        "1": ("2.0.4", 12.3),
        "2": ("2.2.4", 12.3),
    }
    assert vehicles[0]["max_height_datum"] == "wgs84" and "WGS84" in run("info", mixed.directory)
    run("export", mixed.directory, "--format", "csv", "--output", tmp_path / "tables")
    tables = {path.name: list(csv.DictReader(path.open())) for path in (tmp_path / "tables").glob("*.csv")}
    rows = [row for table in tables.values() for row in table if row.get("gps_heading_deg")]
    assert rows
    assert all(abs(float(row["baro_altitude_m"]) - float(row["height_m"])) < 0.1 for row in rows)
