import csv
import json
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner

from groundstation.cli.main import main
from groundstation.piccolo.framing import StreamParser
from groundstation.recording.export import spool
from groundstation.recording.export.spool import Spool
from groundstation.recording.export.tables import write_tables
from groundstation.recording.export.tracks import Gpx, Kml, write_tracks
from groundstation.recording.items import Item
from tests.support.flight_line import numbered
from tests.support.recording import RecordedLine, of_type, read

GPX, KML = "{http://www.topografix.com/GPX/1/1}", "{http://www.opengis.net/kml/2.2}"


@pytest.fixture(scope="module")
def line(tmp_path_factory):
    line = RecordedLine(
        tmp_path_factory.mktemp("flight"), (1, 2), feeds={"copter": "frsky"}, recording={"file_mb": 0.1}
    )
    line.fly(5).command(numbered(1))
    line.aircraft[1].send_payload(6, bytes(range(256)) * 3)
    line.fly(10).outage(12)
    line.fly(6).command(numbered(2), ttl_s=1)
    return line.fly(19).land()


def run(*arguments, status=0):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        header, *body = csv.reader(file)
    return [dict(zip(header, row, strict=True)) for row in body]


def test_csv_has_every_message_once_with_its_values(line, tmp_path):
    assert len(line.files) > 1
    run("export", line.directory, "-o", tmp_path / "new" / "tables")
    for (vehicle, name), count in line.heard.items():
        table = [row for row in rows(tmp_path / "new/tables" / f"{name}.csv") if row["vehicle"] == vehicle]
        assert len(table) == count
    last = [row for row in rows(tmp_path / "new/tables/TELEMETRY_HI_RES.csv") if row["vehicle"] == "2"][-1]
    live = line.station.fleet.vehicles["2"].latest("TELEMETRY_HI_RES")
    assert float(last["longitude_deg"]) == live["longitude_deg"] < 0
    assert float(last["actuators.2"]) == live["actuators"][2]
    assert last["recorded_utc"].startswith("2025-06-01T12:00:")
    assert rows(tmp_path / "new/tables/FRSKY_ATTITUDE.csv")[0]["vehicle"] == "copter"


@pytest.mark.parametrize(
    "span",
    [("5", "0:10"), ("2025-06-01T12:00:05Z", "2025-06-01T14:00:10+02:00"), ("5", "2025-06-01 12:00:10")],
)
def test_by_vehicle_and_time(line, tmp_path, span):
    run("export", *line.files, "-o", tmp_path, "--vehicle", 2, "--start", span[0], "--end", span[1])
    table = rows(tmp_path / "TELEMETRY_HI_RES.csv")
    assert {row["vehicle"] for row in table} == {"2"} and not list(tmp_path.glob("FRSKY*"))
    assert 5 <= float(table[0]["elapsed_s"]) < 5.5 and 9.5 < float(table[-1]["elapsed_s"]) <= 10


def test_text_is_never_a_formula_and_late_columns_are_padded(tmp_path, monkeypatch):
    monkeypatch.setattr(spool, "MAX_BUFFERED", 50)
    texts = ["=1+1", "+A1", "-A1", "@SUM(A1)", " =A1", "\t=A1", "a;=A1", 'a"\r\n=A1', "é, plain"]
    messages = [{"type": "../T", "text": text, "number": -1.5} for text in texts] + [
        {"type": "../T", "=x": [1]}
    ]
    write_tables(
        [Item(0, None, "1", "piccolo", each) for each in messages], tmp_path / "out", Spool(tmp_path)
    )
    *table, late = rows(tmp_path / "out" / "___T.csv")
    safe = ["'=1+1", "'+A1", "'-A1", "'@SUM(A1)", "' =A1", r"\t=A1", "a;'=A1", r'a"\r\n=A1', "é, plain"]
    assert [row["text"] for row in table] == safe
    assert {row["number"] for row in table} == {"-1.5"} and late["'=x.0"] == "1"


def test_tracks_hold_each_position_and_break_at_the_outage(line, tmp_path):
    run("export", line.directory, "-o", tmp_path / "a.gpx")
    run("export", line.directory, "-o", tmp_path / "a.KML")
    live = line.station.fleet.vehicles["1"].state
    tracks = {each.findtext(f"{GPX}name"): each for each in ElementTree.parse(tmp_path / "a.gpx").getroot()}
    assert tracks.keys() == {"1", "2", "copter"} and len(tracks["1"].findall(f"{GPX}trkseg")) == 2
    points = list(tracks["1"].iter(f"{GPX}trkpt"))
    assert len(points) == line.heard["1", "TELEMETRY_HI_RES"] > 100
    assert float(points[-1].get("lat")) == pytest.approx(live["latitude_deg"], abs=1e-7)
    folders = ElementTree.parse(tmp_path / "a.KML").iter(f"{KML}Folder")
    folder = next(each for each in folders if each.findtext(f"{KML}name") == "1")
    _, second = folder.iter(f"{KML}coordinates")
    expected = [live["longitude_deg"], live["latitude_deg"], live["height_m"] + 19.95]
    written = list(map(float, second.text.split()[-1].split(",")))
    assert written[:2] == pytest.approx(expected[:2], abs=1e-6)
    assert written[2] == float(points[-1].findtext(f"{GPX}ele")) == pytest.approx(expected[2], abs=0.3)


def test_tracks_escape_names_and_leave_out_what_is_no_position(tmp_path):
    fixes = [(None, None), (95, 0), (10, 180)]
    summaries = [
        {"latitude_deg": a, "longitude_deg": b, "height_m": 5, "height_datum": "home"} for a, b in fixes
    ]
    items = [Item(0, None, "<b>&\x00", "frsky", {"type": "T"}, summary) for summary in summaries]
    for markup in (Gpx(), Kml()):
        (folder := tmp_path / type(markup).__name__).mkdir()
        assert write_tracks(markup, items, folder / "out", Spool(folder)) == 1
    gpx, kml = (ElementTree.parse(tmp_path / name / "out") for name in ("Gpx", "Kml"))
    assert gpx.findtext(f".//{GPX}name") == r"<b>&\x00"
    assert float(gpx.find(f".//{GPX}trkpt").get("lon")) == -180
    assert kml.findtext(f".//{KML}altitudeMode") == "clampToGround" and gpx.find(f".//{GPX}ele") is None
    assert len(kml.findtext(f".//{KML}coordinates").split()) == 2


@pytest.mark.parametrize(
    ("datum", "configured", "sea_level_m"),
    [("wgs84", None, -12.16), ("wgs84", "msl", 5), ("msl", None, 5), ("home", None, -395)],
)
def test_tracks_have_heights_above_sea_level(tmp_path, datum, configured, sea_level_m):
    summary = {"latitude_deg": 0, "longitude_deg": 0, "height_m": 5, "height_datum": datum}
    item = Item(0, None, "1", "piccolo", {"type": "T"}, summary, None, configured)
    write_tracks(Kml(), [item], tmp_path / "out", Spool(tmp_path), home_m=-400)
    kml = ElementTree.parse(tmp_path / "out")
    assert kml.findtext(f".//{KML}altitudeMode") == "absolute"
    assert float(kml.findtext(f".//{KML}coordinates").split(",")[-1]) == sea_level_m


def test_tel_is_what_a_console_got_and_reads_back(line, tmp_path):
    run("export", line.directory, "-o", path := tmp_path / "a.tel")
    parser = StreamParser()
    packets = parser.feed(path.read_bytes())
    assert not parser.stats.discarded_bytes
    assert {(each.destination, each.ack, each.flags) for each in packets} == {(0xFFFE, 0, 0)}
    assert len(line.downlink[1, 6]) == 768
    for key, data in line.downlink.items():
        assert b"".join(each.data for each in packets if (each.source, each.stream) == key) == data
    assert of_type(read(path), "TELEMETRY_HI_RES")[-1].elapsed_s == pytest.approx(40, abs=1)
    assert "no time of day" in run(
        "export", path, "-o", tmp_path / "x", "--end", "2025-01-01T00:00Z", status=1
    )


def test_nothing_is_overwritten_unasked_and_the_input_never(line, tmp_path):
    run("export", line.directory, "-o", tel := tmp_path / "a.tel")
    before = tel.read_bytes()
    (link := tmp_path / "link.tel").symlink_to(tel)
    assert "--force" in run("export", line.files[0], "-o", tel, status=1)
    assert "input" in run("export", tel, "-o", link, "--force", status=1)
    assert "no Piccolo" in run(
        "export", line.directory, "-o", tel, "--force", "--vehicle", "copter", status=1
    )
    assert "directory" in run("export", line.directory, "-o", tel, "-f", "csv", "--force", status=1)
    assert tel.read_bytes() == before and set(tmp_path.iterdir()) == {tel, link}
    (table := tmp_path / "EVENT.csv").write_text("mine")
    assert "--force" in run("export", line.directory, "-o", tmp_path, status=1)
    assert table.read_text() == "mine"
    run("export", line.directory, "-o", tmp_path, "--force")
    assert rows(table)


@pytest.mark.parametrize(
    ("arguments", "status", "said"),
    [
        (["--vehicle", 9], 1, "holds vehicles"),
        (["--start", 999], 1, "lasts 40.0 s"),
        (["--start", "nan"], 2, "like 90"),
        (["--start", 9, "--end", 3], 2, "after --end"),
    ],
)
def test_a_selection_of_nothing_is_explained(line, tmp_path, arguments, status, said):
    assert said in run("export", line.directory, "-o", tmp_path / "out", *arguments, status=status)
    assert not list(tmp_path.iterdir())


def test_input_that_is_no_flight_is_explained(tmp_path):
    assert "holds no recording" in run("info", tmp_path, status=1)
    (path := tmp_path / "notes.txt").write_text("hello")
    assert "neither a recording nor" in run("info", path, status=1)


def test_damage_is_told_by_export_and_info(line, tmp_path):
    (cut := tmp_path / "cut.mcap").write_bytes(line.files[0].read_bytes()[:30_000])
    assert "cut off" in run("export", cut, "-o", tmp_path / "out")
    assert rows(tmp_path / "out" / "TELEMETRY_HI_RES.csv")
    assert "cut off" in run("info", cut)


def test_info_sums_up(line):
    report = json.loads(run("info", line.directory, "--json"))
    assert report["duration_s"] == pytest.approx(40) and report["station_runs"] == 1
    assert {each["id"]: each["outages"] for each in report["vehicles"]} == {"1": 1, "2": 1, "copter": 0}
    assert all(12 <= each["duration_s"] < 15 and each["regained"] for each in report["longest_outages"])
    [link] = report["links"]
    assert link["frames"] == line.link.stats.frames
    assert link["unanswered_frames"] == line.link.stats.unanswered_frames > 0
    assert {each["state"]: each["count"] for each in report["commands"]} == {"confirmed": 1, "expired": 1}
    shown = run("info", line.directory)
    assert all(text in shown for text in ("0:00:40", "copter", "expired", "aircraft_lost"))


def test_tables_left_from_another_export_are_named(line, tmp_path):
    assert "Warning" not in run("export", line.directory, "-o", tmp_path, "--vehicle", 1)
    said = run("export", line.directory, "-o", tmp_path, "--vehicle", "copter", "--force")
    assert "TELEMETRY_HI_RES.csv" in said and "FRSKY_ATTITUDE.csv" not in said
    assert rows(tmp_path / "TELEMETRY_HI_RES.csv")
