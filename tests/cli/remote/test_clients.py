"""status, watch, send, plan and params, against a real daemon."""

import json
import signal

import pytest
from click.testing import CliRunner
from rich.console import Console

from groundstation.cli.main import main
from groundstation.cli.remote.screen import Screen
from groundstation.cli.table import fleet_table
from groundstation.core.fleet.vehicles import Vehicle
from tests.support.api import TOKEN, serving, station_with_api, until
from tests.support.process import Process, free_port, wait_for


@pytest.fixture(scope="module")
def station(tmp_path_factory):
    with station_with_api(tmp_path_factory.mktemp("station")) as station:
        yield station


@pytest.fixture
def run(station, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line, status=0, env=None):
        env = {"GROUNDSTATION_CONFIG": str(station.config)} if env is None else env
        result = CliRunner().invoke(main, line, env=env, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result.stdout if status in (0, 4) else result.output

    return run


def drawn(renderable):
    console = Console(width=80, color_system=None)
    with console.capture() as capture:
        console.print(renderable)
    return capture.get()


def test_status(run):
    assert all(word in run("status") for word in ("1234", "flying", "1 of 1", "Firmware 2.0.4"))
    assert json.loads(run("status --json"))["vehicles"][0]["id"] == "1234"


def test_finding_the_daemon(run, station, tmp_path):
    lights = "send 1234 lights_cmd enable=True"
    assert "--token-file" in run(lights, 1, {"GROUNDSTATION_URL": station.url})
    assert "confirmed" in run(
        lights, 0, {"GROUNDSTATION_URL": station.url, "GROUNDSTATION_TOKEN": station.token}
    )
    (tmp_path / "token").write_text(station.token)
    run(f"{lights} --url {station.url} --token-file token", 0, {"GROUNDSTATION_TOKEN": "older"})
    assert "nothing listens" in run(f"{lights} --url 127.0.0.1:{free_port()}", 1)
    assert "no HTTP address" in run(f"{lights} --url ftp://localhost", 1)
    assert "cannot read" in run("status --token-file missing", 2)


def test_send(run):
    assert json.loads(run("send 1234 DESCRIPTION text=123 --json"))["answer"]["text"] == "123"
    assert "major" in run("send 1234 SYSTEM_VERSION")
    assert "needs --confirm" in run("send 1234 LAND_NOW", 2)
    assert "waypoint" in run("send 1234 TRACK waypoint=NaN", 2)
    assert "NAME=VALUE" in run("send 1234 TRACK 3", 2)
    assert "expired" in run("send 1234 TRACK waypoint=1 --ttl 0.0001", 1)
    assert "no vehicle" in run("send 9 TRACK waypoint=1", 1)


def test_send_exits_4_when_the_aircraft_does_otherwise(run):
    assert "objected: TRACK: waypoint 77" in run("send 1234 TRACK waypoint=77 --confirm", 4)
    assert "took value=170" in run("send 1234 AUTOPILOT_LOOP loop=altitude control=on value=100 --confirm", 4)


def test_limits(run):
    before = json.loads(run("limits get 1234 --json"))
    assert "--confirm" in run("limits set 1234 altitude_max_m=2900", 2)
    assert "read the limits back" in run("limits set 1234 altitude_max_m=2900 --confirm")
    assert json.loads(run("limits get 1234 --json")) == before | {"altitude_max_m": 2900}


def test_what_no_request_can_carry_is_explained(run, station):
    assert "cannot be made" in run(["send", "1234", "TRACK", "waypoint=1", "--key", "a\nb"], 1)
    assert "no vehicle" in run(["send", "\udcff", "TRACK", "waypoint=1"], 1)
    said = run(["status", "--url", station.url.replace("//", "//me:hunter2@")], 1)
    assert "cannot be made" in said and "hunter2" not in said


def test_plan(run, tmp_path):
    (tmp_path / "mine.csv").write_text("Lat;Lon;Alt (m)\n45,71;-121,5;300\n45,72;-121,5;310,5\n", "utf-8-sig")
    assert "310.5" in run("plan check mine.csv")
    assert "echo matches" in run("plan upload 1234 mine.csv")
    run("plan download 1234 all.csv")
    assert run("plan check all.csv --json") == run("plan download 1234 --json")
    assert "310.5" in (tmp_path / "all.csv").read_text()
    assert "--confirm" in run("plan upload 1234 all.csv", 2)
    assert "No such file" in run("plan upload 1234 missing.csv", 2)


def test_params(run):
    name = "limits.bank_max_deg"
    run("params backup 1234 saved.json")
    run(f"params set 1234 {name}=20", 2)
    run(f"params set 1234 {name}=20 --confirm")
    assert json.loads(run(f"params get 1234 {name} --json")) == {name: 20}
    assert name in run("params compare 1234 saved.json", 4)
    run("params restore 1234 saved.json --confirm")
    assert "the same" in run("params compare 1234 saved.json")
    assert "at least 7" in run("params set 1234 launch.climbout_time_s=1 --confirm", 2)
    assert name in run("params get 1234 limits.bank_max", 2)


def obey_ctrl_c():
    signal.signal(signal.SIGINT, signal.SIG_DFL)


async def test_ctrl_c_does_not_claim_that_a_command_never_left(tmp_path):
    async with serving() as rig:
        line = ("send", 1, "LIGHTS_CMD", "enable=true", "--ttl", 60, "--url", rig.url, "--token", TOKEN)
        with Process(tmp_path, *line, preexec_fn=obey_ctrl_c) as send:
            await until(lambda: rig.line.station.commands.recent(1))
            assert send.stop(signal.SIGINT) == 3
        assert "may run" in send.output.read_text()


@pytest.mark.parametrize(("flags", "words"), [((), "flying"), (("--json",), '"type": "vehicles"')])
def test_watch_until_ctrl_c(station, tmp_path, flags, words):
    with Process(tmp_path, "watch", "1234", "-c", station.config, *flags, preexec_fn=obey_ctrl_c) as watch:
        wait_for(lambda: words in watch.output.read_text())
        assert watch.stop(signal.SIGINT) == 0


def vehicle(name, age_s, **summary):
    state = Vehicle(name, "frsky")
    state.update({"type": "GPS"}, {"latitude_deg": -45.123456, "longitude_deg": -121.5, **summary}, 0)
    state.update({"type": "OTHER"}, {}, 9 - age_s)
    return state.snapshot(9)


def test_stale_values_look_stale_without_colour():
    fresh = vehicle("fresh", 0) | {"ages_s": {}}
    rows = drawn(
        fleet_table([fresh, vehicle("no-fix", 0), vehicle("gone", 9) | {"lost": True}])
    ).splitlines()[-3:]
    assert " -45.12346" in rows[0] and "(" not in rows[0]
    assert "(-45.12346)" in rows[1] and "STALE" not in rows[1]
    assert "LOST" in rows[2] and "STALE 9" in rows[2]


def test_a_height_is_above_sea_level_or_says_what_it_is_above():
    known = vehicle("known", 0, height_m=209, height_datum="wgs84") | {"height_msl_m": 230}
    others = [vehicle(str(each), 0, height_m=44, height_datum=each) for each in ("home", None)]
    rows = drawn(fleet_table([known, *others], with_position=False)).splitlines()
    assert "m MSL" in rows[-5]
    assert "(230)" in rows[-3] and "(44 HOME)" in rows[-2] and "(44 datum?)" in rows[-1]


def test_a_crowded_table_does_not_split_the_name_of_a_vehicle():
    crowded = vehicle("kestrel.1032", 9, mode="altitude_hold", height_m=1234, ground_speed_mps=20)
    assert "kestrel.1032" in drawn(fleet_table([crowded | {"format": "mikrokopter"}]))


def test_text_from_a_vehicle_stays_text():
    text = drawn(fleet_table([vehicle("[red]", 0, mode="\x1b[2J")]))
    assert "[red]" in text and "\x1b" not in text


def test_watch_shows_no_values_while_the_daemon_is_gone():
    screen = Screen()
    screen.take({"type": "snapshot", "replay": True, "time_s": 9, "vehicles": [vehicle("copter", 0)]})
    assert "REPLAY" in drawn(screen.render()) and "copter" in drawn(screen.render())
    screen.take({"type": "disconnected", "detail": "gone"})
    assert "NO DATA" in drawn(screen.render()) and "copter" not in drawn(screen.render())


def test_watch_fits_80_by_24_with_troubled_aircraft_first():
    state = {"mode": "final_approach", "height_m": 12000, "ground_speed_mps": 125}
    fleet = {
        str(each): vehicle(str(each), 0, **state) | {"height_msl_m": 12000} for each in range(1000, 1080)
    }
    fleet["1070"] |= {"lost": True, "age_s": 125}
    fleet["1060"]["alerts"] = ["engine_killed", "airspeed_low", "altitude_low", "main_voltage_low"]
    fleet["1040"]["ack_ratio_percent"] = 55
    event = {
        "kind": "boundary_breached",
        "severity": "info",
        "text": "Words " * 30,
        "age_s": 1,
        "vehicle": "1050",
    }
    events = [event | {"id": number, "needs_acknowledgement": False} for number in range(20)]
    events[0] |= {"severity": "alarm", "needs_acknowledgement": True}
    screen = Screen()
    screen.take(
        {"type": "snapshot", "replay": True, "time_s": 9, "vehicles": fleet.values(), "events": events}
    )
    lines = drawn(screen.render(80, 24)).splitlines()
    rows = [line for line in lines if "final_approach" in line]
    assert len(lines) == 24 and len(rows) >= 12
    assert [row.split()[0] for row in rows[:5]] == ["1070", "1060", "1050", "1040", "1000"]
    assert "engine killed" in rows[1] and "boundary br" in rows[2]
    assert f"and {80 - len(rows)} more, 0 of them in trouble" in lines
    assert any(line.startswith("ALARM") for line in lines) and "Ground" in lines[1]
