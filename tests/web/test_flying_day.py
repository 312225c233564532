"""A whole flight from the console, with pointer and keyboard alone. The test only reads the API."""

import re

import pytest
from playwright.sync_api import expect

from groundstation.geo.sphere import Place, distance_m, place_of
from tests.support.process import wait_for
from tests.support.web import airfield

AREA = [(45.707, -121.506), (45.707, -121.495), (45.711, -121.495), (45.711, -121.506)]
TOUCHDOWN, DOWN_THE_RUNWAY = Place(45.7005, -121.497), Place(45.7005, -121.503)
DIVERSION = Place(45.703, -121.509)


def test_pre_flight_survey_landing_upload_launch_redirect_resume_and_land(console, tmp_path):
    page = console.page
    console.expected_failures = ["428"]

    def aircraft():
        return console.api("GET", "vehicles/1234?messages=false")

    def is_near(place, metres):
        return distance_m(place_of(aircraft()), place) < metres

    def aboard():
        return {each["index"]: each for each in console.api("GET", "vehicles/1234/plan")["waypoints"]}

    with airfield(tmp_path, "--prelaunch", "--speed-up", 20) as station:
        console.open(station.url).press("Pre-flight")
        for check in ("link", "gps", "landing"):
            expect(page.locator(f"[data-check^={check}]")).to_contain_text("pass")
        console.press("Change limits…")
        console.type_into("altitude_max_m", "700\n")
        console.press("Confirm for aircraft 1234")
        expect(page.locator("#limits-present")).to_contain_text("Highest altitude700 m")
        before = aboard()

        console.press("Plan")
        console.press("Survey")
        console.press("Zoom out")
        console.press_map(*AREA)
        console.type_into("altitude_m", "280")
        console.press("Add survey")
        survey = console.draft()
        assert len(survey) == 6 and not survey.keys() & before.keys()
        console.press("Landing")
        console.press_map(TOUCHDOWN, DOWN_THE_RUNWAY)
        console.press("Add landing")
        expect(page.locator("#profile-summary")).to_contain_text(re.compile(r"km · \d+ min.*clearance"))

        console.press("Review upload…")
        expect(console.sheet).to_contain_text("It replaces no waypoint aboard")
        console.press("Upload to 1234")
        assert aboard() == before
        console.press("Upload to aircraft 1234")
        console.press(f"Fly it from waypoint {min(survey)}…")
        console.press("Send to 1234")
        expect(console.order("Go to waypoint")).to_contain_text("confirmed")
        assert len(aboard()) == len(before) + 12 and before.items() <= aboard().items()

        console.press("Fly")
        console.press("Launch…")
        console.press("LAUNCH aircraft 1234")
        on_the_survey = re.compile(rf"→ ({'|'.join(map(str, list(survey)[2:]))}) ")
        expect(page.locator("[data-loop=tracker]")).to_contain_text(on_the_survey)

        console.press("Fit all")
        console.press("Zoom out")
        console.press_map(DIVERSION)
        console.press("Fly here")
        expect(console.sheet).to_contain_text(re.compile(r"To waypoint \d+ at \d+ m MSL"))
        assert aircraft()["guidance"] is None
        console.press("Send to 1234")
        expect(page.locator("[data-loop=tracker]")).to_contain_text("orbiting")
        assert is_near(DIVERSION, 400)

        console.press("Resume…")
        console.press("Send to 1234")
        expect(page.locator("[data-loop=tracker]")).to_contain_text(on_the_survey)

        console.press("Land…")
        console.press("LAND aircraft 1234")
        expect(page.locator("#aircraft-mode")).to_have_text("rollout", timeout=90_000)
        # Westwards, on the runway that was drawn; the pattern that it came with lands to the east.
        wait_for(lambda: aircraft()["ground_speed_mps"] < 1)
        assert is_near(TOUCHDOWN, 200) and aircraft()["yaw_deg"] == pytest.approx(270, abs=5)
        page.goto("about:blank")
