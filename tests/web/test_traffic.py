"""Other traffic on the map. What is drawn is read from the text that the canvas is given."""

import socket

from playwright.sync_api import expect

from groundstation.geo.sphere import moved, place_of
from tests.support.process import free_port, wait_for
from tests.support.site import TOKEN, site
from tests.support.traffic import position_line

NOTE_TEXTS = """window.drawn = new Set();
const fillText = CanvasRenderingContext2D.prototype.fillText;
CanvasRenderingContext2D.prototype.fillText = function (text, ...rest) {
    drawn.add(text);
    fillText.call(this, text, ...rest);
};"""


def test_targets_are_filtered_and_labelled_and_an_empty_sky_differs_from_a_dead_receiver(console, tmp_path):
    port, page = free_port(), console.page
    state = page.locator("#traffic-state")
    page.add_init_script(NOTE_TEXTS)
    with site(tmp_path, f'[traffic]\nurl = "tcp://127.0.0.1:{port}"', (1234,), "--prelaunch") as station:
        console.open(station.url, TOKEN)
        expect(state).to_have_text("Traffic: RECEIVER DOWN")
        with socket.create_server(("127.0.0.1", port)) as server, server.accept()[0] as receiver:
            receiver.sendall(b"\r\n")
            expect(state).to_have_text("Traffic: none heard")
            field = wait_for(lambda: place_of(station.get("vehicles/1234")))
            # The field is at 150 m, which is 492 ft.
            lines = position_line("00000A", moved(field, 0, 100), 1476) + position_line(
                "00000B", field, 30_000
            )
            receiver.sendall(lines)
            expect(state).to_have_text("Traffic: 1 of 2 shown")
            wait_for(lambda: "00000A +300 m" in page.evaluate("[...drawn]"))
            receiver.sendall(lines)
            page.locator("#traffic-filter").select_option(label="All")
            expect(state).to_have_text("Traffic: 2 of 2 shown")
        page.goto("about:blank")
