import io
import json
import struct
import tracemalloc
import zlib
from pathlib import Path

import pytest
import zstandard
from hypothesis import given, settings
from hypothesis import strategies as st
from mcap.reader import make_reader
from mcap.writer import Writer

from groundstation.config.piccolo import PiccoloConfig
from groundstation.core.consoles.console import ConsoleEncoder
from groundstation.piccolo.messages import AUTOPILOT
from groundstation.recording import writer
from groundstation.recording.decode import decode_recording
from groundstation.recording.format import RecordingError, Settings
from groundstation.recording.overview import Overview
from tests.support.recording import RecordedLine, losses, of_type, read

FIXTURE = Path(__file__).parents[1] / "fixtures" / "recording-v1.mcap"


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return RecordedLine(tmp_path_factory.mktemp("whole"), (1, 2)).fly(35).land().files[0].read_bytes()


class Pipe(io.BytesIO):
    def seek(self, *_):
        raise OSError("a pipe cannot seek")


def decode(data):
    messages = list(decode_recording(Pipe(bytes(data))))
    telemetry = [(each["vehicle"], each["uptime_s"]) for each in messages if "uptime_s" in each]
    return telemetry, [each["text"] for each in messages if each["type"] == "RECORDING_LOSS"]


def chunks(data):
    return make_reader(io.BytesIO(data)).get_summary().chunk_indexes


def test_a_sound_file_reports_no_loss_however_it_is_split(whole, monkeypatch):
    telemetry, lost = decode(whole)
    monkeypatch.setattr("groundstation.recording.chunks._READ_BYTES", 7)
    assert decode(whole) == (telemetry, lost)
    assert len(telemetry) > 300 and not lost


@pytest.mark.parametrize("into", [0, 5, 60])
def test_a_cut_off_file_gives_all_before_the_cut(whole, into):
    cut = chunks(whole)[40]
    telemetry, [lost] = decode(whole[: cut.chunk_start_offset + into])
    assert telemetry == decode(whole)[0][: len(telemetry)] and 19 < telemetry[-1][1] < 21
    assert ("cut off" if into else "not closed") in lost


@pytest.mark.parametrize("start", [0, 30, 600, 50_000])
def test_damage_costs_only_its_own_place_even_where_topics_are_named(whole, start):
    damaged = bytearray(whole)
    damaged[start : start + 4096] = bytes(4096)
    (telemetry, lost), (everything, _) = decode(damaged), decode(whole)
    assert len(everything) - 20 <= len(telemetry) < len(everything) and telemetry[-1] == everything[-1]
    assert len(lost) == 1 and "damaged" in lost[0]


@settings(max_examples=40)
@given(st.data())
def test_no_change_goes_unnoticed_or_invents_a_message(whole, data):
    at = data.draw(st.integers(1000, chunks(whole)[-1].chunk_start_offset))
    damaged = whole[:at] + data.draw(st.binary(max_size=30)) + whole[at + data.draw(st.integers(0, 30)) :]
    (telemetry, lost), (everything, _) = decode(damaged), decode(whole)
    assert set(telemetry) <= set(everything) and len(telemetry) >= len(everything) - 15
    assert lost or telemetry == everything


@pytest.mark.parametrize("closed", [True, False])
def test_files_joined_end_to_end_are_both_read(whole, closed):
    first = whole if closed else whole[: chunks(whole)[9].chunk_start_offset]
    telemetry, lost = decode(first + FIXTURE.read_bytes())
    assert telemetry == decode(first)[0] + decode(FIXTURE.read_bytes())[0] and len(lost) == (not closed)


def chunk_record(frame, size, checksum=0):
    body = struct.pack("<QQQII4sQ", 0, 0, size, checksum, 4, b"zstd", len(frame)) + frame
    return struct.pack("<BQ", 6, len(body)) + body


@pytest.mark.parametrize("kind", ["length", "bomb", "hidden bomb", "inner length"])
def test_absurd_sizes_take_no_memory(whole, kind):
    inner = struct.pack("<BQ", 5, 2**60)
    record = {
        "length": lambda: struct.pack("<BQ", 6, 2**40),
        "bomb": lambda: chunk_record(zstandard.compress(bytes(2**26)), 100),
        "hidden bomb": lambda: chunk_record(
            zstandard.ZstdCompressor(write_content_size=False).compress(bytes(2**26)), 0
        ),
        "inner length": lambda: chunk_record(zstandard.compress(inner), len(inner), zlib.crc32(inner)),
    }[kind]()
    at = chunks(whole)[5].chunk_start_offset
    tracemalloc.start()
    telemetry, lost = decode(whole[:at] + record + whole[at:])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert telemetry == decode(whole)[0] and len(lost) == 1 and peak < 2**24


def test_a_later_version_is_refused_by_name(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "VERSION", 2)
    data = RecordedLine(tmp_path).fly(1).land().files[0].read_bytes()
    for each in (data, bytes(100) + data[100:]):
        with pytest.raises(RecordingError, match="format 2"):
            decode(each)


def test_another_program_s_mcap_is_refused():
    other = Writer(file := io.BytesIO())
    other.start()
    other.add_message(other.register_channel("/camera", "json", 0), 0, b"{}", 0)
    other.finish()
    with pytest.raises(RecordingError, match="not a groundstation recording"):
        decode(file.getvalue())


def test_a_late_file_alone_is_decoded_with_the_settings_of_its_station(tmp_path):
    def fuel(name, **options):
        line = RecordedLine(tmp_path / name, recording={"file_mb": 0.1}, **options).fly(40).land()
        assert len(line.files) > 1
        return of_type(read(line.files[-1]), "TELEMETRY_HI_RES")[-1].message

    usual, swapped = fuel("a"), fuel("b", settings=Settings(PiccoloConfig(fuel_flow_first=True)))
    assert usual["uptime_s"] == swapped["uptime_s"] and usual["fuel_kg"] != swapped["fuel_kg"]


def test_runs_follow_one_another_though_the_wall_clock_went_back(tmp_path):
    line = RecordedLine(tmp_path).fly(5).land()
    line.wall_origin_ns -= 10**15
    line.restart_station_after(1)
    line.fly(5).land()
    (tmp_path / "flight-000003-20250101T000000Z.mcap").touch()
    items = read(tmp_path, line.files[0])
    times = [item.elapsed_s for item in items]
    assert times == sorted(times) and times[-1] == pytest.approx(10, abs=0.1)
    assert losses(items) == ["flight-000003-20250101T000000Z.mcap: it is empty"]
    assert Overview(items).report()["station_runs"] == 2


def test_a_tel_file_is_timed_by_its_aircraft_through_a_reset(tmp_path):
    [first, *_] = [item.message for item in of_type(read(FIXTURE), "TELEMETRY_HI_RES")]
    encoder, data = ConsoleEncoder(), b"junk"
    for source, uptime in [(1, 500), (2, 7), (1, 501), (2, 8), (1, 502), (1, 0), (1, 3)]:
        message = {key: value for key, value in first.items() if key != "baro_altitude_m"}
        data += encoder.encode(source, 3, AUTOPILOT.encode(message | {"uptime_s": uptime}, uplink=False))
    (path := tmp_path / "flight.tel").write_bytes(data)
    items = read(path)
    assert [round(item.elapsed_s) for item in of_type(items, "TELEMETRY_HI_RES")] == [0, 0, 1, 1, 2, 2, 5]
    assert "4 bytes" in losses(items)[0]


def test_the_vendor_s_uplink_is_read_as_commands(shared_data):
    items = read(shared_data / "piccolo" / "sdk_uplink.tel")
    assert ("1234", "AIR_DATA_ZERO") in [
        (each.vehicle, each.message["name"]) for each in of_type(items, "COMMAND")
    ]


def test_format_1_still_opens():
    items = read(FIXTURE)
    report = Overview(items).report()
    assert not losses(items) and 3 < report["duration_s"] < 10
    assert {each["id"]: each["format"] for each in report["vehicles"]} == {
        "1234": "piccolo",
        "copter": "frsky",
    }
    assert report["commands"] == [{"vehicle": "1234", "type": "LIGHTS_CMD", "state": "confirmed", "count": 1}]
    assert report["links"][0]["packets_in"] > 10
    _, _, state = next(make_reader(io.BytesIO(FIXTURE.read_bytes())).iter_messages("/vehicle/1234/location"))
    latitudes = [item.message["latitude_deg"] for item in of_type(items, "TELEMETRY_HI_RES")]
    assert json.loads(state.data)["latitude"] in latitudes
