"""The station stands still, as in a suspend, while its ports go on filling."""

import socket
import time

from groundstation.core.commands.log import DEFAULT_TTL_S
from groundstation.piccolo.framing import StreamPacket
from groundstation.piccolo.messages import AUTOPILOT
from groundstation.sim.feeds.vehicles import telemetry
from tests.faults.rig import AIRCRAFT
from tests.support.console import to_aircraft, to_station
from tests.support.flight_line import numbered
from tests.support.ground import rtcm3_message
from tests.support.process import free_port, wait_for
from tests.support.wires import Cable

NAP_S = 3.0


def test_nothing_that_was_asked_of_a_sleeping_station_is_done_when_it_wakes(field):
    field.launch()
    station, console = field.start(), field.console()
    field.assert_flying(console)
    field.get("/station")
    with field.asleep(DEFAULT_TTL_S + 0.5):
        console.send(to_aircraft(AIRCRAFT, numbered(1)) * 2000 + to_station("DEL_ADDRESS", address=AIRCRAFT))
        field.console().send(to_aircraft(AIRCRAFT, numbered(2)))
        posted, patient = field.command(3), field.command(4, ttl_s=300)
        removal = field.request("DELETE", f"/station/aircraft/{AIRCRAFT}?confirm=true")
    assert station.wait_event("station_resumed")["level"] == "error"
    assert (removal()[0], field.outcome(posted()[1])) == (408, "expired")
    assert field.outcome(patient()[1]) in ("delivered", "confirmed")
    told = console.expect("GS_ERROR_TEXT")["text"]
    assert "is expired" in told
    while "is expired" in told:
        told = console.expect("GS_ERROR_TEXT")["text"]
    assert "waited" in told
    field.assert_flying(console)
    assert field.executed() == [4]


def test_clients_on_another_machine_must_connect_again(field):
    field.start()
    local = field.console()
    field.get("/station")
    console, browser = (
        field.enter_context(socket.create_connection(("127.0.0.1", port), 30, ("127.0.0.2", 0)))
        for port in (field.console_port, field.api_port)
    )
    browser.sendall(b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n")
    assert console.recv(1) and browser.recv(1)
    with field.asleep(DEFAULT_TTL_S + 0.5):
        pass
    for remote in (console, browser):
        wait_for(lambda remote=remote: not remote.recv(65536))
    local.send(to_station("GS_VERSION"))
    local.expect("GS_VERSION")


def test_nothing_that_waited_in_a_buffer_is_shown_as_fresh(field):
    cable, radio, sender = (
        field.enter_context(Cable(field.folder).plug()),
        field.udp(field.radio_port),
        field.udp(),
    )
    base = ("127.0.0.1", free_port())
    feed = f'[[feed]]\nname = "copter"\nformat = "frsky"\nurl = "{cable.station_url}"\n'
    station = field.start(rest=f'{feed}[dgps]\nurl = "udp-listen://127.0.0.1:{base[1]}"')
    _, link = radio.recvfrom(4096)
    station.wait_event("feed_up")
    copter = field.enter_context(open(cable.paths[1], "wb", buffering=0))  # noqa: SIM115
    copter.write(telemetry("frsky", 0))
    wait_for(lambda: field.get("/station")["services"]["feeds/copter"]["messages"])
    wait_for(lambda: field.get("/station")["services"]["dgps"]["open"])

    with field.asleep(NAP_S):
        copter.write(telemetry("frsky", 1) * 5)
        report = AUTOPILOT.encode({"type": "TELEMETRY_HI_RES", "uptime_s": 100}, uplink=False)
        radio.sendto(StreamPacket(0xFFFE, AIRCRAFT, len(report), 0, 3, 0, report).encode(), link)
        for _ in range(200):
            sender.sendto(rtcm3_message(1074), base)
        sent_at = time.monotonic()

    def services():
        return field.get("/station")["services"]

    wait_for(lambda: services()["dgps"]["messages"] == 200)
    wait_for(lambda: services()["feeds/copter"]["bytes_in"] > len(telemetry("frsky", 0)))
    assert services()["dgps"]["late"] == 200
    for vehicle in ("copter", AIRCRAFT):
        true_age_s = time.monotonic() - sent_at
        assert field.get(f"/vehicles/{vehicle}")["age_s"] >= true_age_s - 0.01

    def copter_is_fresh_again():
        copter.write(telemetry("frsky", 2))
        return field.get("/vehicles/copter")["age_s"] < NAP_S

    wait_for(copter_is_fresh_again)
