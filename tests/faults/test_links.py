"""Cables, peers and radios that fail."""

import os
import socket

from groundstation.piccolo.framing import StreamPacket, StreamParser
from tests.faults.rig import AIRCRAFT, Air
from tests.support.process import free_port, wait_for
from tests.support.wires import Cable


def other_link(name, url):
    return f'[[link]]\nname = "{name}"\nurl = "{url}"\naircraft = [77]\n'


def test_a_radio_that_is_absent_then_pulled_out_then_renumbered(field):
    cable = field.enter_context(Cable(field.folder))
    station = field.start(cable.station_url, rest=other_link("backup", f"udp://127.0.0.1:{free_port()}"))
    field.launch(url=cable.aircraft_url)
    console = field.console()
    station.wait_event("link_down")
    cable.plug()
    field.assert_flying(console)

    device = cable.paths[0].resolve()
    cable.unplug()
    wait_for(lambda: not field.get("/station")["links"][0]["open"])
    frames = field.get("/station")["links"][1]["frames"]
    field.assert_not_spinning()
    wait_for(lambda: field.get("/station")["links"][1]["frames"] > frames + 2)

    for descriptor in (*os.openpty(), *os.openpty()):  # These take the lowest numbers that are free.
        field.callback(os.close, descriptor)
    while cable.plug().paths[0].resolve() == device:
        field.callback(os.close, os.open(device, os.O_RDONLY | os.O_NOCTTY))
        cable.unplug()
    field.assert_flying(console)


def test_a_port_that_never_finishes_closing_stops_no_other(field):
    cable = field.enter_context(Cable(field.folder).plug())
    field.launch()
    station = field.start(fault="hung_close", rest=other_link("spare", cable.station_url))
    station.wait_event("link_up", 2)
    cable.unplug()
    wait_for((field.folder / "hung").exists)
    field.assert_flying()
    assert station.stop() == 0


def test_a_peer_that_never_answers_and_a_look_up_that_hangs_stop_no_other_link(field):
    deaf = field.enter_context(socket.create_server(("127.0.0.1", 0), backlog=0))
    field.enter_context(socket.create_connection(deaf.getsockname()))  # With its queue full, it ignores SYNs.
    links = other_link("deaf", f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
    field.launch()
    station = field.start(
        fault="hung_look_ups", rest=links + other_link("named", f"tcp://localhost:{free_port()}")
    )
    wait_for((field.folder / "hung").exists)
    field.assert_flying()
    assert [link["open"] for link in field.get("/station")["links"]] == [True, False, False]
    assert station.stop() == 0


def test_a_udp_peer_is_relearned_from_a_valid_frame_and_never_from_junk(field):
    address = ("127.0.0.1", field.radio_port)
    station = field.start(f"udp-listen://127.0.0.1:{field.radio_port}")
    station.wait_event("link_up")
    hello = StreamPacket(0xFFFE, AIRCRAFT, 0, 0, 0).encode()
    first, stranger, restarted = field.udp(), field.udp(), field.udp()
    for peer in (first, restarted):
        stranger.sendto(hello[:-1] + b"?", address)
        peer.sendto(hello, address)
        stranger.sendto(b"junk", address)
        assert StreamParser().feed(peer.recv(4096))[-1].destination == AIRCRAFT

    def learned():
        return [line["peer"] for line in station.log() if line["event"] == "peer learned"]

    wait_for(lambda: learned()[1:])
    assert learned() == [f"127.0.0.1:{peer.getsockname()[1]}" for peer in (first, restarted)]


def test_a_pinned_udp_peer_is_never_replaced(field):
    pinned, stranger = field.udp(field.radio_port), field.udp()
    field.start()
    _, address = pinned.recvfrom(4096)
    hello = StreamPacket(0xFFFE, AIRCRAFT, 0, 0, 0).encode()
    stranger.sendto(hello * 2, address)
    pinned.sendto(hello, address)
    assert wait_for(lambda: field.get("/station")["links"][0]["packets_in"]) == 1


def test_commands_given_in_an_outage_never_run_after_it(field):
    air = Air(field)
    field.launch()
    station = field.start(air.url)
    field.assert_flying()
    air.uplink = air.downlink = False
    _, swallowed = field.command(1, ttl_s=2)()
    assert field.outcome(swallowed) in ("unknown", "expired")
    station.wait_event("aircraft_lost")
    _, held = field.command(2, ttl_s=0.5)()
    assert field.outcome(held) == "expired"
    air.uplink = air.downlink = True
    field.assert_flying()
    assert field.executed() == []


def test_a_command_whose_acknowledgement_is_lost_is_unknown_and_not_failed(field):
    air = Air(field)
    field.launch()
    field.start(air.url, link="lost_after_s = 60")
    field.assert_flying()
    air.downlink = False
    _, command = field.command(1, ttl_s=3)()
    assert field.outcome(command) == "unknown"
    assert wait_for(field.executed) == [1]


def test_telemetry_does_not_hide_a_dead_uplink(field):
    air = Air(field)
    field.launch("--full-duplex")
    station = field.start(air.url, link="flow_control = false")
    field.assert_flying()
    air.uplink = False
    _, command = field.command(1, ttl_s=60)()
    assert station.wait_event("uplink_failing")["level"] == "error"
    assert field.get(f"/commands/{command['id']}")["state"] == "sent"
    air.uplink = True
    assert field.outcome(command) in ("delivered", "confirmed")
    station.wait_event("uplink_restored")


def test_a_can_queue_that_is_mostly_full_loses_nothing(field):
    cable = field.enter_context(Cable(field.folder).plug())
    field.launch(url=f"can://slcan/{cable.paths[1]}")
    field.start(f"can://slcan/{cable.paths[0]}", fault="full_can_queue")
    field.assert_flying()
    for number in range(5):
        field.command(number, ttl_s=60)()
    wait_for(lambda: 4 in field.executed())
    assert field.executed() == list(range(5))
