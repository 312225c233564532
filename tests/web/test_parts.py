"""The map's tiles, and the page's modules called one by one in the browser."""

import json

import pytest
from playwright.sync_api import expect

from groundstation.geo.sphere import Place, bearing_deg, distance_m, moved, place_of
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


def test_two_aircraft_across_the_date_line_are_fitted_closely(run):
    fit = """m.fit([179.991, -179.991].map((longitude_deg) => ({ latitude_deg: -16.8, longitude_deg })));
        return [m.map.getZoom(), Math.abs(m.map.getCenter().lng)]"""
    zoom, longitude = run("map/view", fit)
    assert zoom > 13 and longitude == pytest.approx(180, abs=0.001)


@pytest.mark.parametrize("west", [-121.5, 179.995])
def test_a_survey_covers_its_area_at_the_spacing_and_leaves_room_to_turn(run, west):
    corner = Place(-16.8, west)
    north, east = moved(corner, 0, 600), moved(corner, 90, 1000)
    area = [each._asdict() for each in (corner, east, moved(east, 0, 600), north)]
    settings = {"spacing_m": 200, "direction_deg": 90, "turn_room_m": 150, "altitude_m": 300}
    grid = run("plan/patterns", f"return m.surveyGrid({json.dumps(area)}, {json.dumps(settings)})")
    expected = [(500, -150), (500, 1150), (300, 1150), (300, -150), (100, -150), (100, 1150)]
    for waypoint, (up, along) in zip(grid, expected, strict=True):
        assert distance_m(place_of(waypoint), moved(moved(corner, 0, up), 90, along)) < 1
        assert waypoint["altitude_m"] == 300 and abs(waypoint["longitude_deg"]) <= 180


def test_a_landing_pattern_descends_along_the_heading_to_the_touchdown_point(run):
    touchdown = Place(31.3, 35.4)
    settings = {"heading_deg": 250, "field_altitude_m": -380, "approach_m": 1000, "glide_slope_deg": 3}
    settings |= {"width_m": 400, "turns": "right"}
    make = f"return m.landingPattern({json.dumps(touchdown._asdict())}, {json.dumps(settings)})"
    *corners, final, last = run("plan/patterns", make)
    assert last == {**touchdown._asdict(), "altitude_m": -380, "landing_point": True, "slope": True}
    assert bearing_deg(place_of(final), touchdown) == pytest.approx(250, abs=0.1)
    assert final["altitude_m"] == pytest.approx(-380 + 52.4, abs=0.1)
    assert distance_m(place_of(corners[2]), moved(touchdown, 340, 400)) < 1


def test_empty_slots_are_used_first_and_those_in_use_never(run):
    links = {0: 1, 1: 0, 2: 3, 3: 2, 6: 7, 7: 6}
    waypoints = [{"index": index, "next_index": following} for index, following in links.items()]
    aboard = {"slotCount": 10, "waypoints": waypoints, "starts": [1, 7, 9]}
    assert run("plan/routes", f"return m.freeSlots({json.dumps(aboard)})") == [4, 5, 8, 2, 3]


def test_a_moved_lost_link_orbit_has_the_altitude_and_radius_that_were_typed(run):
    orbit = run(
        "plan/edits",
        """const old = { index: 9, next_index: 9, altitude_above_ground: true, wide_orbit: true };
        const plan = { waypoints: [old], lostLink: 9 };
        m.setLostLink(plan, { altitude_m: 400, orbit_radius_m: 150 });
        const { altitudeText, orbitRadius } = await import("/console/plan/routes.js");
        return [altitudeText(plan.waypoints[0]), orbitRadius(plan.waypoints[0])];""",
    )
    assert orbit == ["400 m MSL", 150]
    above_ground = "return m.altitudeText({ altitude_m: 60, altitude_above_ground: true });"
    assert run("plan/routes", above_ground) == "60 m AGL"


def test_a_touchdown_point_above_ground_is_not_taken_for_the_fields_altitude(run):
    offered = run(
        "plan/tools",
        """const { store } = await import("/console/data/store.js");
        const place = { latitude_deg: 45, longitude_deg: 7 };
        const offered = [];
        for (const altitude_above_ground of [false, true]) {
            const touchdown = { ...place, index: 0, next_index: 0, altitude_m: 2, landing_point: true };
            store.plans.set(store.selectedId, { waypoints: [{ ...touchdown, altitude_above_ground }] });
            const tool = m.landingTool(null, null);
            await tool.press(place);
            offered.push(tool.node.querySelector("[name=field_altitude_m]").value);
        }
        store.plans.clear();
        return offered;""",
    )
    assert offered == ["2", ""]


def test_the_altimeter_setting_for_a_field_elevation(run):
    # In the standard atmosphere, 1 hPa is 8.3 m at sea level.
    assert run("forms/altimeter", "return m.settingFor(101325, -83, 0)") == pytest.approx(102_325, abs=5)


def test_a_new_alarm_is_spoken_once_and_only_by_an_offline_voice(console, station):
    page = console.page
    page.add_init_script(
        """said = []; voices = [{ lang: "en-GB", localService: false }];
        SpeechSynthesisUtterance = function (text) { this.text = text; };
        Object.assign(speechSynthesis, { getVoices: () => voices, speak: ({ text }) => said.push(text) });"""
    )
    console.open(station.url).press("Sound: off")
    console.press("Sound: on")
    expect(page.locator("#sound")).to_have_text("Sound: on, no offline voice")
    page.evaluate(
        """async () => (await import("/console/data/store.js")).store.events.merge(
            [{ id: 900, text: "1234 is lost", severity: "alarm", needs_acknowledgement: true, age_s: 0 }], 0
        )"""
    )
    expect(page.locator("#latest-alarm")).to_contain_text("1234 is lost")
    assert page.evaluate("said") == []
    page.evaluate("voices[0].localService = true")
    expect(page.locator("#sound")).to_have_text("Sound: spoken")
    console.press("Theme: daylight")
    assert page.evaluate("said") == ["1234 is lost"]
