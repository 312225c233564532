"""The editor, the set-up screens and the small layouts, with an aircraft of each firmware on the ground."""

import json
import re

import pytest
from playwright.sync_api import expect

from tests.support.geo import geojson
from tests.support.process import wait_for
from tests.support.web import airfield

A, B, C = (45.704, -121.507), (45.708, -121.503), (45.704, -121.495)
WPL = "QGC WPL 110\n0\t1\t0\t16\t0\t0\t0\t0\t0\t0\t0\t1\n" + "".join(
    f"{row}\t0\t3\t16\t0\t0\t0\t0\t{latitude}\t{longitude}\t100\t1\n"
    for row, (latitude, longitude) in enumerate((A, B, C), 1)
)


@pytest.fixture(scope="module")
def station(tmp_path_factory):
    firmwares = ("--firmware", "2.0", "--firmware", "2.2")
    with airfield(
        tmp_path_factory.mktemp("field"), "--prelaunch", *firmwares, aircraft=(1234, 1235)
    ) as station:
        yield station


@pytest.fixture
def field(console, station):
    console.expected_failures = ["428", "422"]
    console.open(station.url)
    wait_for(lambda: console.api("GET", "vehicles/1234/plan")["complete"])
    expect(console.page.locator("#map-plan")).to_have_text(re.compile("^Plan of 1234: heard"))
    return console


def place(row):
    return pytest.approx((row["latitude_deg"], row["longitude_deg"]), abs=1e-4)


def links(console):
    return {index: row["next_index"] for index, row in console.draft().items()}


def uploads(console):
    return [each for each in console.changes if each.method == "PUT"]


def test_waypoints_are_added_dragged_inserted_deleted_undone_and_kept(field):
    page = field.page
    field.press("Plan")
    field.press("Waypoints")
    field.press("Zoom out")
    field.press_map(A, B, C)
    page.keyboard.press("Escape")
    assert links(field) == {6: 7, 7: 8, 8: 6}

    field.drag(B, moved := (45.710, -121.503))
    assert moved == place(field.draft()[7])
    field.drag((A[0], (A[1] + C[1]) / 2), pulled := (45.701, -121.501))
    assert links(field) == {6: 7, 7: 8, 8: 9, 9: 6} and pulled == place(field.draft()[9])
    field.press_map(A)
    page.keyboard.press("Delete")
    assert links(field) == {7: 8, 8: 9, 9: 7}
    for _ in range(3):
        page.keyboard.press("Control+z")
    assert links(field) == {6: 7, 7: 8, 8: 6} and place(field.draft()[7]) == B
    field.press("Redo")

    page.locator("#draft-ending").press("ArrowDown")
    assert links(field)[8] == 8 and field.draft()[8]["orbit_radius_m"] == 150

    drawn = field.draft()
    page.reload()
    field.press("Plan")
    expect(page.locator("#draft-rows tr")).to_have_count(3)
    assert field.draft() == drawn and not uploads(field)
    page.locator("#aircraft-choice").press("ArrowDown")
    expect(page.locator("#draft-rows tr")).to_have_count(0)


def test_the_table_works_by_keyboard_and_the_check_follows_it(field):
    page, keys = field.page, field.page.keyboard
    keys.press("Alt+2")
    field.press("Waypoints")
    page.locator("#map").focus()
    keys.press("Enter")
    keys.press("Enter")
    field.type_into(page.get_by_label("Waypoint 6 latitude"), "45.75\t-121.5\t1,250\t")
    expect(page.locator("#editor-notice")).to_contain_text("no comma")
    keys.type("155")
    keys.press("Tab")
    expect(page.locator("#editor-notice")).to_contain_text("multiple of 10")
    assert list(field.draft()[6].values()) == [45.75, -121.5, 270, 0, 7]
    expect(page.locator("#draft-findings .alarm").first).to_contain_text(re.compile("terrain|ground"))

    field.press("Units: m, m/s")
    field.type_into(page.get_by_label("Waypoint 6 altitude"), "2000\n2100\n")
    keys.press("ArrowUp")
    keys.press("Insert")
    field.press("Units: ft, kt")
    assert [row["altitude_m"] for row in field.draft().values()] == [609.6, 624.8, 640.1]
    expect(page.locator("#draft-findings .alarm")).to_have_count(0)
    page.get_by_label("Waypoint 8 next").press("Alt+Delete")
    assert links(field) == {6: 7, 7: 6}


def test_heights_above_ground_never_pass_for_altitudes_above_sea_level(field, tmp_path):
    page, rows = field.page, field.page.locator("#draft-rows tr")

    def heights():
        datums = ["AGL" if "above ground" in text else "MSL" for text in rows.all_inner_texts()]
        return [(row["altitude_m"], datum) for row, datum in zip(field.draft().values(), datums, strict=True)]

    field.row(1235).click()
    field.press("Plan")
    (path := tmp_path / "ridge.csv").write_text(
        "index,lat,lon,altitude_m,altitude_above_ground\n"
        f"20,{A[0]},{A[1]},400,false\n21,{B[0]},{B[1]},60,true\n22,{C[0]},{C[1]},80,true\n"
    )
    field.choose_file("Open…", path)
    expect(page.locator("#draft-altitude")).to_have_text("Alt. m MSL/AGL")
    for index in (20, 21):
        page.get_by_label(f"Waypoint {index} next").press("Insert")
    assert heights() == [(400, "MSL"), (60, "AGL"), (60, "AGL"), (70, "AGL"), (80, "AGL")]

    field.press("Waypoints")
    field.press("Set for the whole mission")
    assert heights() == [(400, "MSL")] * 5
    expect(page.locator("#draft-altitude")).to_have_text("Alt. m MSL")


def test_a_file_is_seen_with_its_findings_and_what_it_replaces_before_it_goes_up(field, tmp_path):
    page = field.page
    field.press("Plan")
    (path := tmp_path / "wrong.csv").write_text("lat,lon,altitude_m\n145.7,-121.5,300\n")
    field.choose_file("Open…", path)
    expect(page.locator("#editor-notice")).to_contain_text("145.7")

    path.write_text("index,lat,lon,altitude_m\n98,45.704,-121.5,300\n99,45.75,-121.5,300\n")
    field.choose_file("Open…", path)
    expect(page.locator("#draft-rows tr")).to_have_count(2)
    field.press("Review upload…")
    expect(field.sheet).to_contain_text("It replaces 99 aboard")
    field.press("Use free slots instead")
    expect(field.sheet).to_contain_text("It replaces no waypoint")
    field.press("Upload to 1234")
    expect(field.sheet).to_contain_text("Confirm a hazard")
    expect(field.sheet.locator(".findings .alarm").first).to_contain_text(re.compile("terrain|ground"))
    field.press("Cancel")
    assert 6 not in [each["index"] for each in field.api("GET", "vehicles/1234/plan")["waypoints"]]

    (path := tmp_path / "mission.waypoints").write_text(WPL)
    field.choose_file("Open…", path)
    field.type_into("home_altitude_m", "150\n")
    expect(page.locator("#draft-rows tr")).to_have_count(3)
    assert {index: row["altitude_m"] for index, row in field.draft().items()} == {6: 250, 7: 250, 8: 250}
    field.press("Save…")
    with page.expect_download() as download:
        field.press("Save KML")
    assert "-121.507" in download.value.path().read_text()


def test_a_long_survey_from_a_file_and_a_lost_link_orbit_go_up_to_later_firmware(field, tmp_path):
    page = field.page
    field.row(1235).click()
    expect(page.locator("#aircraft-contact")).to_contain_text("piccolo 2.2")
    expect(page.locator("#map-plan")).to_have_text(re.compile("^Plan of 1235: heard"))
    field.press("Plan")
    field.press("Survey")
    (path := tmp_path / "area.geojson").write_bytes(geojson(({}, 45.705, -121.52, 45.715, -121.49)))
    field.choose_file("Area from a file…", path)
    field.type_into("spacing_m", "20")
    field.press("Add survey")
    field.press("Lost link")
    field.press_map((45.71, -121.5))
    *_, lost_link = field.draft()
    assert lost_link > 99
    field.press("Review upload…")
    field.press("Upload to 1235")
    field.press("Upload to aircraft 1235")
    expect(page.locator("#editor-notice")).to_contain_text("1235 has the plan")
    assert field.api("GET", "vehicles/1235")["messages"]["MISSION_LIMITS"]["lost_comms_waypoint"] == lost_link
    expect(page.locator("#draft-rows tr")).to_have_count(0)

    field.press("Aboard…")
    field.press("Edit a copy")
    expect(page.locator("#draft-rows tr")).to_have_count(13 + 113)

    field.press("Aboard…")
    field.press("Delete unused…")
    expect(field.sheet).to_contain_text("Delete waypoints 6 to 89, 96 to ")
    field.press("Delete from aircraft 1235")

    def indices():
        return [each["index"] for each in field.api("GET", "vehicles/1235/plan")["waypoints"]]

    wait_for(lambda: indices() == [*range(6), *range(90, 96), lost_link])


def test_limits_and_the_altimeter_start_from_what_is_aboard(field):
    page = field.page
    field.press("Pre-flight")
    field.press("Units: m, m/s")
    field.press("Change limits…")
    expect(field.sheet.locator("[name=lost_comms_waypoint]")).to_have_value("99")
    expect(field.sheet.locator("[name=deadman_on]")).to_have_count(0)
    field.type_into("comms_timeout_s", "45\n")
    field.press("Confirm for aircraft 1234")
    expect(page.locator("#limits-present")).to_contain_text("Link time-out45 s")
    assert field.changes[-1].post_data_json["limits"] == {"comms_timeout_s": 45}

    if page.get_by_role("button", name="Read altimeter").count():
        field.press("Read altimeter")
    field.press("Set altimeter…")
    field.sheet.locator("[name=set_by]").select_option("field elevation")
    field.type_into("field_altitude_m", "600")
    expect(field.sheet).to_contain_text(re.compile(r"1017\.\d hPa.*from 492 ft to about 600 ft"))
    field.sheet.locator("[name=set_by]").select_option("inHg")
    field.type_into("qnh_inhg", "29.80\n")
    field.press("Confirm for aircraft 1234")
    expect(page.locator("#altimeter-present")).to_contain_text("1009.1 hPa, 29.80 inHg")


def test_parameters_are_searched_changed_backed_up_compared_and_restored(field):
    page, name = field.page, "limits.bank_max_deg"
    row, notice = page.locator(f'[data-parameter="{name}"]'), page.locator("#parameter-notice")
    field.press("Parameters")
    with page.expect_download() as download:
        field.press("Back up")
    saved = json.loads(download.value.path().read_text())["parameters"][name]
    field.type_into(page.locator("#parameter-search"), "limits bank max")
    expect(page.locator("#parameter-rows tr")).to_have_count(1)
    field.type_into(row.locator("input"), "21")
    field.press("Write 1…")
    expect(field.sheet).to_contain_text(f"{name}: {saved} → 21")
    field.press("Write to aircraft 1234")
    expect(row).to_contain_text(f"21was {saved}")

    field.choose_file("Compare or restore…", download.value.path())
    expect(notice).to_contain_text("differs in 1")
    field.press("Write 1…")
    field.press("Write to aircraft 1234")
    expect(notice).to_contain_text("holds the new values")
    assert field.api("GET", "vehicles/1234/parameters")["parameters"][name] == saved


def test_a_command_that_the_aircraft_refuses_or_alters_says_so(field):
    field.press("Go to…")
    field.page.keyboard.type("77\n")
    expect(field.order("waypoint 77")).to_contain_text(re.compile("objected.*does not exist"))
    expect(field.page.locator("#latest-command")).to_contain_text("objected")

    field.press("Altitude…")
    expect(field.sheet.locator(".datum")).to_have_text("MSL")
    field.page.keyboard.type("100\n")
    expect(field.sheet.locator(".findings .alarm").first).to_be_visible()
    field.press("Confirm for aircraft 1234")
    expect(field.order("Altitude 100 m MSL")).to_contain_text(re.compile("altered.*170 m MSL instead"))


@pytest.mark.parametrize(
    "screen",
    [
        {"viewport": {"width": width, "height": height}, "has_touch": True}
        for width, height in ((1024, 768), (390, 844))
    ],
    ids=("tablet", "phone"),
)
def test_on_a_small_screen_alarms_and_abort_stay_in_view_and_touch_works(field):
    page = field.page

    def tap(name):
        page.get_by_role("button", name=name, exact=True).tap()

    def expect_whole(*selectors):
        for selector in selectors:
            expect(page.locator(selector)).to_be_in_viewport(ratio=1)

    expect_whole("#map", "#attitude", "#actions")
    assert min(page.locator("#map").bounding_box()[side] for side in ("width", "height")) > 280
    for view in ("Fly", "Pre-flight", "Parameters", "Plan"):
        tap(view)
        page.locator("#abort").tap()
        expect_whole("#abort", "#latest-alarm", "#sheet", "#sheet .danger", "#state")
        tap("Cancel")

    tap("Waypoints")
    page.touchscreen.tap(*(start := field.pixel(*B)))
    expect(page.locator("#draft-rows tr")).to_have_count(1)
    end = field.pixel(*A)
    touch = page.context.new_cdp_session(page)
    for kind, points in (("touchStart", [start]), ("touchMove", [end]), ("touchEnd", [])):
        touch.send(
            "Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y} for x, y in points]}
        )
    wait_for(
        lambda: (
            [(row["latitude_deg"], row["longitude_deg"]) for row in field.draft().values()]
            == [pytest.approx(A, abs=3e-4)]
        )
    )
