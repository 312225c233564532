"""What the operator sees when an aircraft, the daemon or its data goes wrong."""

import re
import signal
import socket
from datetime import datetime
from pathlib import Path

from playwright.sync_api import expect

from groundstation.formats.feeds.ardupilot import crsf_telemetry
from groundstation.formats.pilot.crsf import encode_frame
from tests.support.bench import executed, simulator
from tests.support.process import Process, connect, free_port, wait_for
from tests.support.web import STALE, TOKEN, web_station

RECORDING = Path(__file__).parents[1] / "fixtures" / "recording-v1.mcap"
COUNT_BEEPS = "beeps = 0; Object.assign(OscillatorNode.prototype, { start: () => beeps++, stop() {} })"
GONE = ["ERR_CONNECTION", "ERR_EMPTY_RESPONSE", "ERR_SOCKET", "WebSocket"]


def link_to(port):
    return f'[[link]]\nname = "radio"\nurl = "udp://127.0.0.1:{port}"\naircraft = [1234]\nlost_after_s = 1.5'


def test_a_lost_aircraft_and_its_alarm_outlast_a_restart_of_the_daemon(console, tmp_path):
    page, radio, port = console.page, free_port(), free_port()
    lost = page.locator("#alarm-rows li", has_text="1234 is lost")
    page.add_init_script(COUNT_BEEPS)
    console.expected_failures = GONE
    with simulator(tmp_path, f"udp-listen://127.0.0.1:{radio}") as aircraft:
        with web_station(tmp_path, link_to(radio), port=port) as station:
            console.open(station.url).press("Sound: off")
            console.press("Airspeed…")
            page.keyboard.type("26\n")
            expect(console.order("Airspeed 26")).to_contain_text("confirmed")

            page.evaluate("beeps = 0")
            aircraft.popen.send_signal(signal.SIGSTOP)
            expect(console.cell(1234, "link")).to_have_text("LOST")
            expect(lost.first).to_be_visible()
            console.press("Go to…")
            page.keyboard.type("2\n")
            expect(console.number("Height")).to_have_class(STALE)
            expect(page.locator("#attitude")).to_have_attribute("aria-label", "STALE")
            expect(page.locator("#alerts")).to_have_text("Limits and failures not known")
            assert page.evaluate("beeps") > 0
            station.stop(signal.SIGKILL)

        expect(page.locator("#down")).to_be_visible()
        expect(page.locator("#abort")).to_be_disabled()
        aircraft.popen.send_signal(signal.SIGCONT)
        with web_station(tmp_path, link_to(radio), port=port):
            console.expect_state("LIVE")
            expect(console.number("Height")).not_to_have_class(STALE)
            expect(console.order("waypoint 2").locator(".state")).to_have_text(re.compile("unknown|expired"))
            assert not console.api("GET", "commands") and len(console.changes) == 2
            lost.last.get_by_role("button", name="Acknowledge").click()
            expect(page.locator("#event-rows")).to_contain_text("1234 is lost")


def test_a_frozen_daemon_is_noticed_and_does_not_act_when_it_wakes(console, tmp_path):
    page, radio = console.page, free_port()
    console.expected_failures = [*GONE, "409"]
    with (
        simulator(tmp_path, f"udp-listen://127.0.0.1:{radio}"),
        web_station(tmp_path, link_to(radio)) as station,
    ):
        console.open(station.url).press("Go to…")
        expect(console.cell(1234, "mode")).to_have_text("flying")

        def freeze_and_pass_on(route):
            station.popen.send_signal(signal.SIGSTOP)
            route.continue_()

        page.route("**/commands", freeze_and_pass_on)
        try:
            page.keyboard.type("2\n")
            expect(page.locator("#down")).to_be_visible()
            expect(page).to_have_title(re.compile("NO CONTACT"))
            expect(console.cell(1234, "mode")).to_have_class(STALE)
            expect(console.cell(1234, "age")).not_to_have_text(console.cell(1234, "age").inner_text())
            expect(console.order("waypoint 2")).to_contain_text("unknown")
            expect(console.sheet.locator(".primary")).to_be_hidden()
        finally:
            station.popen.send_signal(signal.SIGCONT)
        console.expect_state("LIVE")
        expect(console.cell(1234, "height")).not_to_have_class(STALE)
        assert not console.api("GET", "commands") and not executed(tmp_path, "TRACK")
        assert len(console.changes) == 1

        def standing():
            return [each for each in console.api("GET", "events") if each["needs_acknowledgement"]]

        stood_still = page.locator("#alarm-rows li", has_text="did not run").first
        expect(stood_still).to_be_visible()
        before = len(standing())
        stood_still.get_by_role("button", name="Acknowledge").click()
        wait_for(lambda: len(standing()) < before)


def test_each_value_ages_by_itself_and_a_vehicle_s_text_stays_text(console, tmp_path):
    page, port = console.page, free_port()
    markup = "<img src=x onerror=alert(1)><b id=injected>"
    battery = encode_frame(crsf_telemetry.BATTERY, bytes((0, 168, 0, 10, 0, 0, 1, 90)))
    mode = encode_frame(crsf_telemetry.MODE, markup.encode() + b"\0")
    notice = encode_frame(crsf_telemetry.PASSTHROUGH, crsf_telemetry.TEXT + b"\2" + markup.encode() + b"\0")
    feed = f'[[feed]]\nname = "constructor"\nformat = "crsf"\nurl = "udp-listen://127.0.0.1:{port}"'
    with web_station(tmp_path, feed) as station, socket.socket(type=socket.SOCK_DGRAM) as vehicle:
        console.open(station.url)
        volts, shown_mode = console.cell("constructor", "battery"), console.cell("constructor", "mode")

        def send_until(frames, condition):
            wait_for(lambda: vehicle.sendto(frames, ("127.0.0.1", port)) and condition())

        send_until(battery + mode, lambda: volts.count() and volts.inner_text() == "16.8")
        send_until(notice, lambda: markup in page.locator("#events").inner_text())
        expect(shown_mode).to_have_text(markup)
        expect(page.locator("#aircraft-mode")).to_have_text(markup)
        assert page.locator("#injected, img").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") == 1366

        def is_stale(cell):
            return "stale" in (cell.get_attribute("class") or "")

        send_until(mode, lambda: is_stale(volts) and not is_stale(shown_mode))
        expect(console.cell("constructor", "height")).to_have_text("—")


def test_a_replay_cannot_be_taken_for_live(console, tmp_path):
    page, port = console.page, free_port()
    (token_file := tmp_path / "token").write_text(TOKEN)
    ports = ("--listen", f"127.0.0.1:{port}", "--console", f"tcp-listen://127.0.0.1:{free_port()}")
    with Process(tmp_path, "replay", RECORDING, *ports, "--token-file", token_file, "--paused"):
        connect(port).close()
        console.open(f"http://127.0.0.1:{port}").expect_state("REPLAY")
        expect(page.locator("#replay")).to_contain_text(re.compile(r"NOT LIVE\s+recording-v1.mcap"))
        expect(page).to_have_title(re.compile("REPLAY"))
        page.locator("#replay-speed").select_option("2")
        console.press("Play")
        page.locator("#fleet-rows tr").first.click()
        expect(console.number("Position")).to_contain_text("45.")
        assert console.api("GET", "station")["replay"]["speed"] == 2
        expect(page.locator(":is(#actions, #fleet > header) button:enabled, #abort:enabled")).to_have_count(0)
        expect(page.locator("#replay-position")).to_have_value("4")
        replay = console.api("GET", "station")["replay"]
        expect(page.locator("#replay-time")).to_contain_text(replay["recorded_utc"][:4])
        with page.expect_response(lambda reply: "position_s" in (reply.request.post_data or "")) as seek:
            page.locator("#replay-position").press("Home")
        assert seek.value.json()["position_s"] == 0
        with page.expect_response(lambda reply: reply.url.endswith("/track") and reply.json()["points"]):
            page.locator("#replay-position").press("End")
        events = [each for each in console.api("GET", "events") if each.get("recorded_utc")]
        recorded = datetime.fromisoformat(events[0]["recorded_utc"]).astimezone()
        expect(page.locator("#events")).to_contain_text(f"{recorded:%H:%M:%S}")
        page.goto("about:blank")


def test_behind_a_proxy_that_rewrites_the_host_the_page_says_so(console, tmp_path):
    page = console.page
    console.expected_failures = ["403"]
    with web_station(tmp_path) as station:
        proxy = f"http://127.0.0.1:{free_port()}"

        def pass_on_with_the_station_s_host(route):
            url = route.request.url.replace(proxy, station.url)
            origin = {"Origin": proxy} if route.request.resource_type == "script" else {}
            route.fulfill(response=route.fetch(url=url, headers=origin))

        page.route(f"{proxy}/**", pass_on_with_the_station_s_host)
        console.open(proxy)
        expect(page.locator("#not-started")).to_be_visible()
        expect(page.locator("#not-started")).to_contain_text("api.allowed_hosts")

        # This one lets the scripts through, but passes on no WebSocket.
        console.expected_failures = ["WebSocket"]
        page.unroute(f"{proxy}/**")
        page.route(
            f"{proxy}/**",
            lambda route: route.fulfill(
                response=route.fetch(url=route.request.url.replace(proxy, station.url), headers={})
            ),
        )
        page.reload()
        expect(page.locator("#down")).to_contain_text("its WebSocket does not open")
        expect(page.locator("#not-started")).to_have_count(0)
        page.unroute_all(behavior="ignoreErrors")
        page.goto("about:blank")
