import json

import pytest
from click.testing import CliRunner

from groundstation.cli.main import main
from groundstation.recording.items import Item
from groundstation.recording.sorties import Sorties
from tests.support.recording import NOON_NS, RecordedLine


def flights(*spells):
    """A spell is its seconds and whether it flies. A second of flight is 0.001° north and 1 g of fuel."""
    sorties, flown = Sorties(), 0
    for seconds, flying in spells:
        for second in seconds:
            summary = {"flying": flying, "latitude_deg": 45 + flown / 1000, "longitude_deg": 8}
            item = Item(
                second, NOON_NS + second * 10**9, "1", "piccolo", {"fuel_kg": 5 - flown / 1000}, summary
            )
            sorties.note("1", item, summary)
            flown += flying
    return sorties.report()


def moments(rows):
    return [(row["take_off_s"], row["landing_s"], row["duration_s"]) for row in rows]


def test_each_flight_has_its_own_times_distance_and_fuel():
    rows = flights(
        (range(10), False), (range(10, 110), True), (range(110, 200), False), (range(200, 251), True)
    )
    assert moments(rows) == [(10, 110, 100), (200, None, 50)]
    assert rows[0]["landing_utc"] == "2025-06-01T12:01:50.000Z"
    assert [row["fuel_used_kg"] for row in rows] == [0.1, 0.05]
    assert [row["distance_m"] for row in rows] == pytest.approx([11_120, 5560], rel=0.002)


def test_an_outage_does_not_end_a_flight_and_what_was_not_seen_is_not_claimed():
    assert moments(flights((range(10), True), (range(300, 310), True), ([310], False))) == [(None, 310, 310)]
    assert moments(flights(([0], False), (range(100, 110), True), ([500], False))) == [(None, None, 9)]
    assert moments(flights((range(10), True), (range(9000, 9010), True))) == [(None, None, 9)] * 2


def test_info_shows_a_simulated_launch(tmp_path):
    line = RecordedLine(tmp_path, aircraft={"prelaunch": True}).fly(6)
    line.command({"type": "LAUNCH_NOW"}, confirm=True)
    line.fly(40).land()
    (flight,) = json.loads(CliRunner().invoke(main, ["info", str(tmp_path), "--json"]).stdout)["flights"]
    assert 6 < flight["take_off_s"] < 9 and flight["landing_s"] is None
    assert 500 < flight["distance_m"] < 1200 and 0 <= flight["fuel_used_kg"] < 0.01
    shown = CliRunner().invoke(main, ["info", str(tmp_path)]).stdout
    assert "12:00:0" in shown.partition("Take-off")[2] and "not recorded" in shown
