import json
import re
import tomllib
from contextlib import closing
from copy import deepcopy
from typing import get_args

import msgspec
import pytest

from groundstation.config.link import LinkConfig
from groundstation.config.piccolo import PiccoloConfig
from groundstation.core.diagnosis.diagnosis import REQUESTS, Diagnosis
from groundstation.core.firmware_settings import FirmwareSettings
from groundstation.core.link.settings import LinkSettings
from groundstation.core.station import Station
from groundstation.piccolo.messages import autopilot_catalogue
from groundstation.sim.aircraft.departures import Departure
from groundstation.sim.flight.plan import HOME
from tests.support import flight_line
from tests.support.flight_line import FlightLine, numbered

SEA_LEVEL = 'height_datum = "msl"'
LINK_GUESSES = {"poll_flags", "link_check", "poll_bytes", "reply_delay"}
MESSAGE_GUESSES = {"packet_sizes", "packet_types", "fuel_order", "height_datum"}
FLAGS = {"lost_data_flag", "resync_flag"}


@pytest.fixture
def bench(monkeypatch):
    """An aircraft on the ground, and a station whose sections are read from TOML as a user's would be."""

    def build(*departures, link="", piccolo=SEA_LEVEL, aircraft=None, **options):
        settings = msgspec.convert(tomllib.loads(link) | {"url": "udp://127.0.0.1:9"}, LinkConfig)
        section = msgspec.convert(tomllib.loads(piccolo), PiccoloConfig)
        catalogue = autopilot_catalogue(section.fuel_flow_first)
        # The air is as it is, whatever the station is told.
        air = LinkSettings(flow_control=settings.flow_control)
        monkeypatch.setattr(
            flight_line, "Station", lambda _, firmware: Station([settings], catalogue, firmware)
        )
        aircraft = {"prelaunch": True, "departures": departures} | (aircraft or {})
        line = FlightLine(links=[air], aircraft=aircraft, **options)
        line.station.heights.piccolo_datum = section.datum_of
        line.run(1)
        return line

    return build


def report_of(line, elevation_m=HOME.height_m, duration_s=3):
    with closing(Diagnosis(line.station, 1, line.now, duration_s, elevation_m)) as diagnosis:
        while not diagnosis.advance(line.now):
            line.run(0.1)
    return diagnosis.report()


def diagnose(line, **options):
    return {guess["name"]: guess for guess in report_of(line, **options)["guesses"]}


def named(guesses, verdict):
    return {name for name, guess in guesses.items() if guess["verdict"] == verdict}


def commands_work(line):
    commands = []
    for number in range(3):
        commands.append(line.command(numbered(number)))
        line.run(1.5)
    return numbers_executed_with_text(line) == [0, 1, 2] and all(
        each.state == "confirmed" for each in commands
    )


def numbers_executed_with_text(line):
    texts = [entry.message.get("text") for entry in line.executed("DESCRIPTION")]
    return [int(text.split()[1]) for text in texts if text]


@pytest.mark.parametrize("firmware", ["2.0", "2.2"])
@pytest.mark.parametrize("variant", ["tolerant", "literal"])
def test_an_aircraft_that_fits_the_guesses_confirms_them(bench, firmware, variant):
    guesses = diagnose(bench(variant=variant, firmwares={1: firmware}))
    assert named(guesses, "confirmed") == LINK_GUESSES | MESSAGE_GUESSES | (
        FLAGS if variant == "literal" else set()
    )
    assert not named(guesses, "contradicted")


@pytest.mark.parametrize("seed", range(3))
def test_a_bad_channel_contradicts_nothing(bench, seed):
    line = bench(variant=("tolerant", "literal")[seed % 2], seed=seed, loss=0.2, duplication=0.05)
    assert not named(diagnose(line), "contradicted")


FOUND_BY = {
    "no-link-check": {"link_check"},
    "no-poll-flag": {"poll_flags"},
    "counted-polls": {"poll_bytes"},
    "long-packets": {"packet_sizes"},
    "short-packets": {"packet_sizes"},
    "unknown-types": {"packet_types"},
    "flow-first": {"fuel_order"},
    "ellipsoid-heights": {"height_datum"},
}


@pytest.mark.parametrize("departure", get_args(Departure))
@pytest.mark.parametrize("kind", [{}, {"variant": "literal", "firmwares": {1: "2.2"}, "loss": 0.05}])
def test_each_departure_is_found_and_nothing_else(bench, departure, kind):
    kind = kind | {"firmwares": {}} if departure == "flow-first" else kind
    assert named(diagnose(bench(departure, **kind)), "contradicted") == FOUND_BY[departure]


@pytest.mark.parametrize("variant", ["tolerant", "literal"])
@pytest.mark.parametrize("departure", ["counted-polls", "no-poll-flag"])
def test_the_line_mends_lost_commands(bench, departure, variant):
    line = bench(departure, variant=variant)
    [name] = FOUND_BY[departure]
    guess = diagnose(line)[name]
    assert not commands_work(line)
    fixed = bench(departure, variant=variant, **{guess["config_section"]: guess["config"]})
    assert not named(diagnose(fixed), "contradicted")
    assert commands_work(fixed)


@pytest.mark.parametrize("departure", ["no-link-check", "long-packets", "short-packets", "unknown-types"])
def test_a_departure_without_a_line_needs_none(bench, departure):
    line = bench(departure)
    [name] = FOUND_BY[departure]
    assert diagnose(line)[name]["config"] is None
    assert commands_work(line)
    assert line.station.vehicle_snapshot("1", line.now)["height_msl_m"] == pytest.approx(
        HOME.height_m, abs=0.1
    )


@pytest.mark.parametrize("prelaunch", [True, False])
@pytest.mark.parametrize(("departures", "piccolo"), [(["flow-first"], ""), ([], "fuel_flow_first = true")])
def test_the_line_mends_the_fuel_order(bench, departures, piccolo, prelaunch):
    aircraft = {"prelaunch": prelaunch}
    guess = diagnose(bench(*departures, piccolo=piccolo, aircraft=aircraft))["fuel_order"]
    fixed = bench(*departures, aircraft=aircraft, **{guess["config_section"]: guess["config"]})
    assert diagnose(fixed)["fuel_order"]["verdict"] == "confirmed"
    telemetry, _ = fixed.station.fleet.vehicles["1"].messages["TELEMETRY_HI_RES"]
    assert telemetry["fuel_kg"] == pytest.approx(5, abs=0.05)


@pytest.mark.parametrize(("departures", "piccolo"), [(["ellipsoid-heights"], SEA_LEVEL), ([], "")])
def test_the_line_mends_the_height_datum(bench, departures, piccolo):
    guess = diagnose(bench(*departures, piccolo=piccolo))["height_datum"]
    fixed = bench(*departures, piccolo=f"{piccolo}\n{guess['config']}")
    assert diagnose(fixed)["height_datum"]["verdict"] == "confirmed"
    height_m = fixed.station.vehicle_snapshot("1", fixed.now)["height_msl_m"]
    assert height_m == pytest.approx(HOME.height_m, abs=1.5)


def test_the_line_mends_a_late_reply(bench):
    guess = diagnose(bench(reply_delay_s=0.025))["reply_delay"]
    assert (guess["verdict"], guess["config"]) == ("contradicted", "turnaround_s = 0.023")
    assert diagnose(bench(link=guess["config"], reply_delay_s=0.025))["reply_delay"]["verdict"] == "confirmed"


def test_a_delay_beyond_any_turnaround_is_found_and_lived_with(bench):
    line = bench(delay_s=0.15)
    guesses = diagnose(line, duration_s=8)
    assert named(guesses, "contradicted") == {"reply_delay"}
    assert "320 ms" in guesses["reply_delay"]["evidence"]
    assert commands_work(line)


@pytest.mark.parametrize(
    ("variant", "masks", "lines"),
    [
        ("literal", (0x10, 0x20), "lost_data_mask = 0x20\nresync_mask = 0x10"),
        ("literal", (0x08, 0), "lost_data_mask = 0x20\nresync_mask = 0x10"),
        ("literal", (0, 0x08), "lost_data_mask = 0x20\nresync_mask = 0x10"),
        ("tolerant", (0x20, 0x10), "lost_data_mask = 0\nresync_mask = 0"),
    ],
)
def test_the_lines_mend_wrong_flag_bits(bench, variant, masks, lines):
    guesses = diagnose(bench(variant=variant, link="lost_data_mask = {}\nresync_mask = {}".format(*masks)))
    assert named(guesses, "contradicted") == FLAGS
    assert "\n".join(guesses[name]["config"] for name in sorted(FLAGS)) == lines
    fixed = bench(variant=variant, link=lines, loss=0.05)
    guesses = diagnose(fixed)
    assert not named(guesses, "contradicted")
    assert (named(guesses, "confirmed") >= FLAGS) == (variant == "literal")
    assert commands_work(fixed)


def test_nothing_is_confirmed_of_an_aircraft_that_has_fallen_silent(bench):
    line = bench(variant="literal")
    line.run(5)
    line.outage(60)
    line.run(0.5)
    report = report_of(line)
    assert not report["heard"]
    assert {guess["verdict"] for guess in report["guesses"]} == {"not_seen"}


def test_an_aircraft_that_is_switched_on_meanwhile_contradicts_nothing(bench):
    line = bench()
    line.outage(2.5)
    assert not named(diagnose(line), "contradicted")


def test_lost_commands_are_found_behind_a_long_delay(bench):
    assert named(diagnose(bench("counted-polls", delay_s=0.15)), "contradicted") == {
        "poll_bytes",
        "reply_delay",
    }


def test_without_the_link_check_no_delay_is_confirmed(bench):
    assert diagnose(bench("no-link-check", delay_s=0.11))["reply_delay"]["verdict"] != "confirmed"


def test_a_crowded_link_is_listened_to_for_longer(bench):
    guesses = diagnose(bench(addresses=range(1, 21), aircraft={"bandwidth_mode": 4}))
    assert named(guesses, "confirmed") >= LINK_GUESSES


def test_a_link_without_polls_says_nothing_of_them(bench):
    guesses = diagnose(bench(link="flow_control = false", variant="literal"))
    assert named(guesses, "not_seen") == LINK_GUESSES
    assert named(guesses, "confirmed") == MESSAGE_GUESSES | FLAGS


@pytest.mark.parametrize(
    ("elevation_m", "prelaunch"), [(None, True), (HOME.height_m + 10, True), (492, True), (300, False)]
)
def test_the_datum_needs_a_standing_aircraft_and_an_elevation_that_fits(bench, elevation_m, prelaunch):
    guesses = diagnose(bench(aircraft={"prelaunch": prelaunch}), elevation_m=elevation_m)
    assert guesses["height_datum"]["verdict"] == "not_seen"


@pytest.mark.parametrize("level", [{"fuel_kg": 0}, {"charge_wh": 500}])
def test_fuel_that_could_be_either_way_round_is_not_judged(bench, level):
    line = bench(aircraft={"prelaunch": False})
    line.command({"type": "SET_FUEL_LEVEL", **level}, confirm=True)
    line.run(3)
    assert diagnose(line)["fuel_order"]["verdict"] == "not_seen"


@pytest.mark.parametrize("firmware", ["2.0", "2.2"])
@pytest.mark.parametrize("departures", [(), ("counted-polls",)])
def test_it_sends_only_empty_requests_and_changes_nothing(bench, firmware, departures):
    line = bench(
        *departures,
        variant="literal",
        link="lost_data_mask = 0x20\nresync_mask = 0x10",
        firmwares={1: firmware},
        firmware_settings=FirmwareSettings(background_requests=False),
    )
    aircraft, session = line.aircraft[1], line.link.sessions[1]

    def aboard():
        autopilot = aircraft.autopilot
        stored = vars(autopilot.settings) | {"software": None}
        return deepcopy((stored, autopilot.reports.state(), aircraft.downlinks[0].bandwidth))

    before = aboard()
    report_of(line)
    assert aboard() == before
    received = [entry.message for entry in aircraft.commands]
    assert received == [{"type": name} for name in REQUESTS]
    assert all(map(aircraft.software.catalogue.is_request, received))
    assert not (aircraft.payload or aircraft.pilot_packets or aircraft.corrections)
    assert session.flag_test is session.flags
    assert not line.link.aircraft[1].separate_polls


def test_nothing_is_sent_to_an_aircraft_that_is_flown_by_hand(bench, monkeypatch):
    line = bench(firmware_settings=FirmwareSettings(background_requests=False))
    monkeypatch.setattr(line.station.pilot, "flown_by_hand", lambda now: {1})
    guess = diagnose(line)["poll_bytes"]
    assert (guess["verdict"], list(line.aircraft[1].commands)) == ("not_seen", [])
    assert "by hand" in guess["evidence"]


def test_the_report_holds_no_position_or_contents(bench):
    text = json.dumps(report_of(bench("long-packets", "unknown-types", "ellipsoid-heights")))
    numbers = [abs(float(each)) for each in re.findall(r"-?\d+\.\d+", text)]
    assert not any(abs(number - secret) < 1 for number in numbers for secret in (45.7, 121.5, 130.2, 19.8))
    assert not re.search(r"150 m|130 m|20 m\b|_hex|Simulated|udp|0102", text)


def test_removing_the_aircraft_meanwhile_does_not_stop_the_stations_timers():
    line = FlightLine((1, 2))
    line.run(3)
    with closing(Diagnosis(line.station, 1, line.now)) as diagnosis:
        line.run(0.1, lambda: diagnosis.advance(line.now))
        line.station.network.remove(1, line.now)
        line.outage(30)
        line.run(30, lambda: diagnosis.advance(line.now))
    assert line.station.network.aircraft[2].lost
