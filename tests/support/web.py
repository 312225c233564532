"""The web console in a real browser, and the stations that it is tried against."""

import json
import re
import sqlite3
import struct
import zlib
from contextlib import closing, contextmanager
from urllib.parse import quote, urlsplit
from urllib.request import Request, urlopen

from playwright.sync_api import expect

from tests.support.bench import simulator
from tests.support.geo import geojson, write_hgt
from tests.support.process import connect, daemon, free_port

TOKEN = "s3cret/token+=%"
STALE = re.compile(r"\bstale\b")
FLEET_COLUMNS = ("mode", "height", "speed", "battery", "gps", "link", "age")


class Console:
    """A browser tab. Whatever it should not have done is collected in `faults`."""

    def __init__(self, page):
        self.page = page
        self.faults, self.changes = [], []
        # The browser logs each failed request, so a test names those that it causes.
        self.expected_failures = []
        self.sheet = page.locator("#sheet")
        page.on("pageerror", lambda error: self.faults.append(error.stack))
        page.on("console", self._note_log)
        page.on("dialog", lambda dialog: (self.faults.append(dialog.message), dialog.dismiss()))
        page.on("request", self._note_request)
        page.on("websocket", lambda socket: self._note_url(socket.url))

    def open(self, url, token=TOKEN):
        self.page.goto(url + (f"/#token={quote(token, safe='')}" if token else "/"))
        return self

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def type_into(self, field, text):
        """By keyboard, over what is there. `field` is a locator, or the name of an input in view."""
        if isinstance(field, str):
            field = self.page.locator(f"input[name={field}]:visible:not(table *)")
        field.click()
        self.page.keyboard.press("Control+a")
        for part in re.split("(\t)", text):
            self.page.keyboard.press("Tab") if part == "\t" else self.page.keyboard.type(part)

    def pixel(self, latitude, longitude):
        """Where on the screen the map shows a place."""
        return self.page.evaluate(
            """async ([latitude_deg, longitude_deg]) => {
                const { mapView } = await import("/console/map/view.js");
                const [x, y] = mapView().at({ latitude_deg, longitude_deg });
                const { left, top } = document.getElementById("map").getBoundingClientRect();
                return [left + x, top + y];
            }""",
            [latitude, longitude],
        )

    def press_map(self, *places):
        for place in places:
            self.page.mouse.click(*self.pixel(*place))

    def drag(self, start, end):
        start, end, mouse = self.pixel(*start), self.pixel(*end), self.page.mouse
        mouse.move(*start)
        mouse.down()
        mouse.move(*end, steps=3)
        mouse.up()

    def choose_file(self, button, path):
        with self.page.expect_file_chooser() as chooser:
            self.press(button)
        chooser.value.set_files(path)

    def draft(self):
        """The editor's table, as {index: {column: number}}."""
        rows = self.page.locator("#draft-rows tr").evaluate_all(
            """rows => rows.map(row => [+row.dataset.waypoint, Object.fromEntries(
                [...row.querySelectorAll("input")].map(each => [each.name, +each.value]))])"""
        )
        return dict(rows)

    def expect_state(self, text):
        expect(self.page.locator("#state")).to_contain_text(text)

    def row(self, vehicle):
        return self.page.locator(f'[data-vehicle="{vehicle}"]')

    def cell(self, vehicle, column):
        return self.row(vehicle).locator("td").nth(FLEET_COLUMNS.index(column))

    def number(self, label):
        return self.page.locator(f'[data-number="{label}"] dd')

    def order(self, text):
        return self.page.locator(".order", has_text=text).first

    def api(self, method, path, body=None):
        origin = "{0.scheme}://{0.netloc}".format(urlsplit(self.page.url))
        headers = {"Authorization": f"Bearer {TOKEN}", "Content-Type": "application/json"}
        data = None if body is None else json.dumps(body).encode()
        with urlopen(Request(f"{origin}/api/v1/{path}", data, headers, method=method)) as response:
            return json.load(response)

    def _note_log(self, message):
        if message.type == "error" and not any(each in message.text for each in self.expected_failures):
            self.faults.append(f"{message.text} ({message.location.get('url')})")

    def _note_request(self, request):
        self._note_url(request.url)
        if request.method != "GET":
            self.changes.append(request)

    def _note_url(self, url):
        parts = urlsplit(url.removeprefix("blob:"))
        if parts.scheme != "data" and parts.hostname != "127.0.0.1":
            self.faults.append(f"a request left loopback: {url}")


@contextmanager
def web_station(folder, config="", api="", port=None):
    """A real daemon. Its process has the console's address as `url`."""
    port = port or free_port()
    with daemon(folder, f'{config}\n[api]\nlisten = "127.0.0.1:{port}"\ntoken = "{TOKEN}"\n{api}') as process:
        connect(port).close()
        process.url = f"http://127.0.0.1:{port}"
        yield process


@contextmanager
def airfield(folder, *sim_arguments, aircraft=(1234,)):
    """Simulated aircraft and a station with terrain and a boundary. A 500 m ridge rises north of 45.73° N."""
    radio = free_port()
    write_hgt(folder / "terrain" / "N45W122.hgt", lambda north: min(500, 150 + max(0, north - 0.73) * 35_000))
    (folder / "range.geojson").write_bytes(geojson(({"name": "Range"}, 45.67, -121.55, 45.76, -121.45)))
    config = f"""
        [[link]]
        name = "radio"
        url = "udp://127.0.0.1:{radio}"
        aircraft = {list(aircraft)}
        [piccolo]
        height_datum = "msl"
        [terrain]
        directory = "terrain"
        [boundary]
        file = "range.geojson"
    """
    addresses = ",".join(map(str, aircraft))
    with (
        simulator(folder, f"udp-listen://127.0.0.1:{radio}", "--aircraft", addresses, *sim_arguments),
        web_station(folder, config) as station,
    ):
        yield station


def png(red, green, blue):
    def chunk(kind, data):
        return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))

    header = chunk(b"IHDR", struct.pack(">IIBBBBB", 1, 1, 8, 2, 0, 0, 0))
    pixels = chunk(b"IDAT", zlib.compress(bytes((0, red, green, blue))))
    return b"\x89PNG\r\n\x1a\n" + header + pixels + chunk(b"IEND", b"")


def write_mbtiles(path, tiles, attribution=""):
    """`tiles` are (zoom, column, row, image), with rows counted from the south."""
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE metadata (name text, value text)")
        database.execute("CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data)")
        database.execute("INSERT INTO metadata VALUES ('attribution', ?)", (attribution,))
        database.executemany("INSERT INTO tiles VALUES (?, ?, ?, ?)", tiles)
    return path
