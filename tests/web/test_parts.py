"""The map's tiles, and the page's modules called one by one in the browser."""

import pytest
from playwright.sync_api import expect

from tests.support.process import free_port, wait_for
from tests.support.web import png, web_station, write_mbtiles


@pytest.fixture(scope="module")
def station(tmp_path_factory):
    folder = tmp_path_factory.mktemp("station")
    write_mbtiles(folder / "field.mbtiles", [(1, 0, 1, png(10, 200, 30))], "Field survey")
    with web_station(folder, api='mbtiles = "field.mbtiles"') as process:
        yield process


@pytest.fixture
def run(console, station):
    """Runs JavaScript with a module's exports as `m`."""
    console.open(station.url).expect_state("LIVE")
    return lambda module, body: console.page.evaluate(
        f"async () => {{ const m = await import('/console/{module}.js'); {body} }}"
    )


def test_tiles_come_from_the_mbtiles_file(console, station):
    page = console.open(station.url).page
    expect(page.locator("#map-credit")).to_have_text("Field survey")
    colours = "tiles => tiles.map(tile => [...tile.getContext('2d').getImageData(9, 9, 1, 1).data])"
    wait_for(lambda: [10, 200, 30, 255] in page.locator("canvas.leaflet-tile").evaluate_all(colours))


def test_tiles_come_from_a_configured_server(console, tmp_path):
    server = f"http://127.0.0.1:{free_port()}"
    console.page.route(f"{server}/**", lambda route: route.fulfill(body=png(1, 2, 3)))
    with web_station(tmp_path, api=f'tile_url = "{server}/{{z}}/{{x}}/{{y}}.png"') as station:
        console.open(station.url)
        expect(console.page.locator(f'img.leaflet-tile-loaded[src="{server}/2/1/1.png"]')).to_be_visible()
        console.page.goto("about:blank")


def test_aviation_units_and_bearings(console, run):
    console.press("Units: m, m/s")
    shown = "return [m.withUnit('height', 3048), m.withUnit('speed', 51.4444), m.withUnit('climb', 5.08)]"
    assert run("common/units", shown) == ["10000 ft", "100 kt", "1000 ft/min"]
    assert run("common/units", "return [359.7, -90, null].map(m.bearing)") == ["000°", "270°", "—"]
    field = """const { node, read } = m.makeField("value", { type: "number" }, true, "vertical_rate");
        node.querySelector("input").value = "-500"; return read()"""
    assert run("forms/fields", field) == pytest.approx(-2.54)
    # A minute of the equator is a nautical mile, and the date line is no further than any other.
    reach = """const at = (side) => ({ latitude_deg: 0, longitude_deg: side * (180 - 1 / 120) });
        return m.rangeAndBearing(at(1), at(-1))"""
    assert run("common/geography", reach) == pytest.approx([1853, 90], abs=1)


def test_values_age_while_the_laptop_sleeps(run):
    sleep = """const before = m.now(), real = Date.now;
        Date.now = () => real() + 3600e3; const after = m.now();
        Date.now = real; return [after - before, m.now() - after]"""
    slept, set_back = run("common/clock", sleep)
    assert 3599 < slept < 3700 and 0 <= set_back < 100


def test_every_history_is_bounded(run):
    fill = """const { Vehicle } = await import('/console/data/vehicle.js');
        const { Frames } = await import('/console/data/frames.js');
        const { events, orders } = m.store, vehicle = new Vehicle("1", () => true), frames = new Frames();
        const ages_s = { latitude_deg: 0, height_m: 0 };
        for (let at = 0; at < 3000; at++) {
            vehicle.update({ latitude_deg: 1, longitude_deg: 1, height_m: 1, ages_s }, at);
            frames.add([{ link: "radio", started_at: at / 1000 }], 0);
        }
        const many = (make) => Array.from({ length: 3000 }, (_, id) => ({ id, age_s: 0, ...make(id) }));
        events.merge(many((id) => ({ text: "t", severity: "alarm", needs_acknowledgement: id % 2 })), 0);
        orders.merge(many(() => ({ title: "t", state: "expired" })), 0);
        const kept = [vehicle.trail.samples, vehicle.history.height_m.samples, frames.of("radio")];
        return [...kept, events.alarms, events.others, orders.all].map((each) => each.length)"""
    assert run("data/store", fill) == [600, 600, 1000, 500, 100, 100]
