"""Watching and commanding the demo's aircraft."""

import re

import pytest
from playwright.sync_api import expect

from groundstation.wire.units import unit_of
from tests.support.web import STALE, TOKEN


def sent(console):
    """(vehicle, body) of every command that the page has posted."""
    posts = [each for each in console.changes if each.url.endswith("/commands")]
    return [(each.url.split("/")[-2], each.post_data_json) for each in posts]


def test_every_format_is_live_and_all_fits_the_screen(demo):
    page = demo.page
    datums = {"1236": "MSL", "kestrel.1032": "MSL", "frsky": "HOME", "crsf": "HOME", "mikrokopter": "HOME"}
    for vehicle, datum in (datums | {"sea": r"datum\?"}).items():
        expect(demo.cell(vehicle, "height")).to_have_text(re.compile(rf"^\d+{datum}$"))
        expect(demo.cell(vehicle, "height")).not_to_have_class(STALE)
        expect(demo.cell(vehicle, "link")).to_have_text(re.compile(r"\d+%"))
    expect(demo.number("Position")).not_to_have_text(demo.number("Position").inner_text())
    expect(demo.number("Airspeed")).to_have_text("25.0m/s")
    expect(page.locator('[data-loop="altitude"]')).to_have_text("Altitude AUTO300 m MSL")
    expect(page.locator("#attitude")).to_have_attribute("aria-label", re.compile("^Roll"))
    for share in ("Pilot", "Corrections", "Uplink", "Downlink"):
        expect(page.locator("#radio-shares li", has_text=share)).to_contain_text(re.compile(r"[1-9]\d* B/s"))
    expect(page.locator("#services")).to_contain_text(re.compile(r"Pilot → 1234.*Corrections \d+ s old"))
    for name in ("html", "#readings", "#fleet .scroll"):
        overflow = "e => [e.scrollWidth - e.clientWidth, e.scrollHeight - e.clientHeight]"
        assert page.locator(name).evaluate(overflow) == [0, 0], name

    demo.row("frsky").click()
    expect(page.locator("#abort")).to_be_disabled()
    assert not demo.changes


def test_the_token_leaves_the_address_stays_with_the_tab_and_is_asked_for(console, demo_url):
    page, dialog = console.page, console.page.locator("#token-dialog")
    console.expected_failures = ["401"]
    console.open(demo_url, "wrong")
    expect(dialog).to_contain_text("refused that token")
    assert page.url == f"{demo_url}/"
    console.press("Only watch")
    console.expect_state("LIVE")
    expect(page.locator("#add-aircraft")).to_be_disabled()

    page.locator("#sign-in").click()
    page.locator("#token").fill(f" {TOKEN} ")
    page.keyboard.press("Enter")
    console.press("Theme: daylight")
    page.reload()
    expect(page.locator("#add-aircraft")).to_be_enabled()
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")
    other_tab = page.context.new_page()
    other_tab.goto(demo_url)
    expect(other_tab.locator("#token-dialog")).to_be_visible()


def test_a_form_keeps_its_aircraft_and_its_unit_and_sends_once(demo):
    page = demo.page
    demo.row(1235).click()
    demo.press("Units: m, m/s")
    demo.press("Altitude…")
    expect(demo.sheet.locator(".unit")).to_have_text("ft")
    for typed, complaint in (("1,250", "no comma"), ("200000", "-3280 to 107503 ft")):
        demo.sheet.locator("[name=value]").fill(typed)
        page.keyboard.press("Enter")
        expect(demo.sheet).to_contain_text(complaint)
    demo.sheet.locator("[name=value]").fill("1250")
    expect(demo.sheet).to_contain_text("= 381 m")

    demo.row(1236).click()
    demo.press("Units: ft, kt")
    expect(demo.sheet).to_contain_text("This is for 1235, not for the selected 1236")
    demo.sheet.locator("form").evaluate("form => { form.requestSubmit(); form.requestSubmit(); }")
    expect(demo.order("Altitude 381 m")).to_contain_text(re.compile("1235.*confirmed"))
    body = {"type": "AUTOPILOT_LOOP", "loop": "altitude", "control": "on", "value": 381, "confirm": False}
    assert sent(demo) == [("1235", body)]

    demo.press("Units: m, m/s")
    demo.press("Airspeed…")
    page.keyboard.type("54\n")
    expect(demo.order("Airspeed 54 kt")).to_contain_text("confirmed")
    assert sent(demo)[1][1]["value"] == pytest.approx(27.78)
    assert len({each.headers["idempotency-key"] for each in demo.changes}) == 2


def test_abort_by_keyboard_takes_a_second_gesture_that_names_the_aircraft(demo):
    page = demo.page
    for key in ("Alt+l", "ArrowDown", "ArrowDown", "Alt+a", "Enter", "Escape"):
        page.keyboard.press(key)
    expect(demo.sheet).to_be_hidden()
    expect(demo.row(1236)).to_be_focused()
    # In one turn of the page's loop, so that this is too soon however slow the machine is.
    page.evaluate("abort.click(); sheet.querySelector('.danger').click()")
    confirm = page.get_by_role("button", name="ABORT aircraft 1236")
    expect(confirm).to_be_enabled()
    assert not demo.changes

    page.keyboard.press("Tab")
    expect(confirm).to_be_focused()
    page.keyboard.press("Enter")
    expect(demo.order("ABORT")).to_contain_text(re.compile("1236.*(delivered|confirmed)"))
    assert sent(demo) == [("1236", {"type": "ABORT", "confirm": True})]


def test_every_schema_makes_a_form_and_the_station_decides_what_is_a_hazard(demo):
    demo.expected_failures = ["428", "422"]
    demo.press("Other…")
    forms = demo.sheet.evaluate(
        """sheet => {
            const choose = (select, { value }) => { select.value = value; select.onchange(); };
            const [type, variant] = sheet.querySelectorAll("select");
            const variantsOf = (name) => (choose(type, name), [...variant.options]);
            return [...type.options].flatMap((name) => variantsOf(name).map((each) => {
                choose(variant, each);
                const fields = [...sheet.querySelectorAll(".fields [name]")];
                const unitOf = (field) => field.parentNode.querySelector(".unit")?.textContent;
                return [name.value, each.text, Object.fromEntries(fields.map((f) => [f.name, unitOf(f)]))];
            }));
        }"""
    )
    assert {name for name, _, _ in forms} == set(demo.api("GET", "vehicles/1234/command-schemas"))
    assert len({(name, variant) for name, variant, _ in forms}) == len(forms)
    for _, _, fields in forms:
        assert all(unit or not unit_of(name) for name, unit in fields.items()), fields

    demo.sheet.locator("[name=type]").select_option("AUTOPILOT_LOOP")
    demo.sheet.locator("[name=variant]").select_option(label="Set: bank, flaps")
    demo.sheet.locator("[name=loop]").select_option("flaps")
    demo.press("Send to 1234")
    expect(demo.sheet).to_contain_text("needs a target")
    demo.sheet.locator("[name=value]").fill("5")
    demo.press("Send to 1234")
    expect(demo.sheet).to_contain_text("This moves the flaps")
    assert not demo.api("GET", "commands?vehicle=1234")
    demo.press("Confirm for aircraft 1234")
    expect(demo.order("Flaps 5°")).to_contain_text("confirmed")


def test_the_fleet_sorts_filters_and_puts_trouble_first(demo):
    page, names = demo.page, demo.page.locator("#fleet-rows th")
    demo.type_into(page.locator("#fleet-filter"), "picc")
    expect(names).to_have_text(["1234", "1235", "1236"])
    demo.press("Vehicle")
    page.locator("[aria-sort] button").click()
    expect(names).to_have_text(["1236", "1235", "1234"])
    page.locator("[aria-sort] button").click()
    demo.api("PUT", "station/aircraft/9999", {})
    expect(names.first).to_have_text("9999")
    demo.type_into(page.locator("#fleet-filter"), "trouble 99")
    expect(names).to_have_text(["9999"])
    demo.api("DELETE", "station/aircraft/9999?confirm=true")


def test_several_aircraft_are_held_together_and_each_has_its_outcome(demo):
    demo.api("PUT", "station/aircraft/9998", {})
    for vehicle in (1235, 9998):
        demo.page.get_by_label(f"Tick {vehicle}").check()
    demo.press("Hold these…")
    expect(demo.sheet).to_contain_text(re.compile(r"1235 To waypoint \d+"))
    demo.press("Send to 2 aircraft")
    expect(demo.order(re.compile("1235.*Hold"))).to_contain_text("done")
    expect(demo.order(re.compile("9998.*Hold"))).to_contain_text("refused")
    assert demo.api("GET", "vehicles/1235")["guidance"]["action"] == "hold"
    assert demo.api("GET", "vehicles/1234")["guidance"] is None
    demo.api("DELETE", "station/aircraft/9998?confirm=true")


def test_aircraft_are_added_given_the_pilot_and_removed(demo):
    page = demo.page
    demo.expected_failures = ["428", "404"]
    demo.press("Add…")
    page.keyboard.type("77\n")
    demo.row(77).click()
    expect(demo.cell(77, "age")).to_have_text("never")

    demo.press("Pilot…")
    demo.sheet.locator("select").select_option("1235")
    demo.press("Change…")
    demo.press("Give the sticks to aircraft 1235")
    expect(page.locator("#services")).to_contain_text("Pilot → 1235")

    page.locator("#remove-aircraft").click()
    demo.sheet.locator(".primary").click()
    demo.press("Remove aircraft 77")
    expect(demo.row(77)).to_have_count(0)
    # The buttons must not turn to another aircraft by themselves.
    expect(page.locator("#aircraft-name")).to_have_text("77")
    expect(page.locator("#abort")).to_be_disabled()
    demo.api("PATCH", "station", {"pilot_address": 1234, "confirm": True})
