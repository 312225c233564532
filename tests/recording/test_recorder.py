import errno
import json
import os
from collections import Counter

import pytest
from mcap.reader import make_reader

from groundstation import __version__
from groundstation.core.fleet.vehicles import COMMON_FIELDS
from groundstation.core.link.settings import LinkSettings
from groundstation.recording import recorder, store, writer
from groundstation.recording.format import State
from groundstation.recording.items import downlink_bytes
from tests.support.flight_line import numbered
from tests.support.recording import NOON_NS, RecordedLine, losses, of_type, read

JSON_TYPES = {
    "string": str,
    "integer": int,
    "number": (int, float),
    "boolean": bool,
    "array": list,
    "object": dict,
}


def messages(path, topic=None):
    with path.open("rb") as file:
        return list(make_reader(file, validate_crcs=True).iter_messages(topics=topic and [topic]))


def test_a_closed_file_is_standard_indexed_and_has_schemas(tmp_path):
    line = RecordedLine(tmp_path).fly(3)
    line.command(numbered(1))
    [path] = line.fly(3).land().files
    with path.open("rb") as file:
        reader = make_reader(file, validate_crcs=True)
        summary, [metadata] = reader.get_summary(), list(reader.iter_metadata())
        assert reader.get_header().library == f"groundstation {__version__}"
    assert metadata.metadata["format_version"] == "1"
    assert summary.chunk_indexes and all(index.message_index_offsets for index in summary.chunk_indexes)
    found = messages(path)
    assert len(found) == summary.statistics.message_count
    names = {channel.topic: schema and schema.name for schema, channel, _ in found}
    assert names["/vehicle/1/location"] == "foxglove.LocationFix"
    assert {"/link/radio/in", "/link/radio/out", "/events", "/commands", "/vehicle/1/state"} <= names.keys()
    for schema, channel, message in found:
        if schema:
            assert (schema.encoding, channel.message_encoding) == ("jsonschema", "json")
            properties = json.loads(schema.data)["properties"]
            for name, value in json.loads(message.data).items():
                assert isinstance(value, JSON_TYPES[properties[name]["type"]])
    fix = json.loads(messages(path, "/vehicle/1/location")[-1][2].data)
    assert fix["latitude"] == pytest.approx(line.station.fleet.vehicles["1"].state["latitude_deg"], abs=1e-3)


def test_state_has_every_common_field():
    assert State.__struct_fields__ == COMMON_FIELDS


def test_every_byte_of_a_link_is_kept_with_both_clocks(tmp_path):
    line, seen = RecordedLine(tmp_path), {"in": bytearray(), "out": bytearray()}
    line.hub.port_bytes.subscribe(lambda _, direction, data, now: seen[direction].extend(data))
    line.fly(2)
    line.wall_origin_ns -= 86_400 * 10**9
    [path] = line.fly(2).land().files
    for direction, data in seen.items():
        found = [message for *_, message in messages(path, f"/link/radio/{direction}")]
        assert data and b"".join(message.data for message in found) == data
        assert all(NOON_NS <= message.log_time <= NOON_NS + 4 * 10**9 for message in found)
        assert round((found[-1].log_time - found[-1].publish_time) / 1e9) == 86_400


def test_each_downlink_byte_comes_back_once_from_two_lossy_links(tmp_path):
    links = [LinkSettings(name="a"), LinkSettings(name="b")]
    line = RecordedLine(tmp_path, links=links, loss=0.2, recording={"file_mb": 0.1}).fly(60).land()
    items = read(tmp_path)
    assert len(line.files) > 1 and not losses(items)
    stream = b"".join(
        downlink_bytes(item.downlink[2]) for item in items if item.vehicle == "1" and item.downlink
    )
    assert stream == line.downlink[1, 3]
    assert len(of_type(items, "TELEMETRY_HI_RES")) == line.heard["1", "TELEMETRY_HI_RES"] > 100


def test_state_is_thinned_but_messages_are_not(tmp_path):
    line = RecordedLine(tmp_path, aircraft={"bandwidth_mode": 0}).fly(10).land()
    assert 30 <= len(messages(line.files[0], "/vehicle/1/state")) <= 51
    assert len(of_type(read(tmp_path), "TELEMETRY_HI_RES")) > 150


def test_the_quota_takes_only_our_oldest_files(tmp_path):
    earlier = RecordedLine(tmp_path).fly(1).land().files[0]
    (tmp_path / "keep.mcap").write_bytes(earlier.read_bytes())
    (tmp_path / "flight-000000-20200101T000000Z.mcap").write_bytes(b"not ours" * 100_000)
    (tmp_path / "flight-000000-20200102T000000Z.mcap").symlink_to("keep.mcap")
    (tmp_path / "flight-000000-20200103T000000Z.mcap").mkdir()
    others = set(tmp_path.iterdir()) - {earlier}
    line = RecordedLine(tmp_path, recording={"quota_mb": 0.2})
    for _ in range(12):
        line.wall_origin_ns -= 3600 * 10**9
        ours = [path for path in line.fly(10).files if path not in others]
        assert sum(path.stat().st_size for path in ours) <= 0.21e6
    assert others <= set(tmp_path.iterdir()) and not earlier.exists()
    ours = [path for path in line.land().files if path not in others]
    uptimes = [item.message["uptime_s"] for item in of_type(read(*reversed(ours)), "TELEMETRY_HI_RES")]
    assert len(ours) > 2 and uptimes == sorted(uptimes) and uptimes[-1] > 119


def test_a_file_that_another_station_is_writing_is_spared(tmp_path):
    other = RecordedLine(tmp_path).fly(30)
    RecordedLine(tmp_path, recording={"quota_mb": 0.1}).fly(60).land()
    assert other.recorder.file.path.exists()
    other.land()


def test_a_long_index_ends_a_file(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "MAX_INDEX_ENTRIES", 100)
    assert len(RecordedLine(tmp_path).fly(10).land().files) > 1


def test_a_deleted_directory_is_made_again(tmp_path):
    line = RecordedLine(tmp_path / "r").fly(2)
    line.files[0].unlink()
    line.directory.rmdir()
    assert of_type(read(line.fly(2).land().directory), "TELEMETRY_HI_RES")


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS, errno.EIO])
def test_a_failing_disk_raises_one_alarm_and_recording_resumes(tmp_path, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    line = RecordedLine(tmp_path).fly(3)
    with monkeypatch.context() as patch:
        patch.setattr(writer.os, "write", refuse)
        if code == errno.EROFS:
            patch.setattr(store.io, "FileIO", refuse)
        line.fly(4).command(numbered(1))
        status = line.fly(6).hub.status["recorder"]()
        assert os.strerror(code) in status["problem"] and not status["recording"]
        assert status["dropped_records"] > 100 and len(line.files) == 1
    status = line.fly(6).land().hub.status["recorder"]()
    assert status["recording"]
    assert [kind for kind in line.kinds() if "recording" in kind] == ["recording_failed", "recording_resumed"]
    items = read(tmp_path)
    assert f"{status['dropped_records']} records were never written: {os.strerror(code)}" in losses(items)
    assert of_type(items, "COMMAND")[-1].message["state"] == "confirmed"
    assert "recording_failed" in [item.message["kind"] for item in of_type(items, "EVENT")]
    seconds = Counter(int(item.elapsed_s) for item in of_type(items, "TELEMETRY_HI_RES"))
    assert seconds[1] and seconds[18] and not seconds[8]


def test_a_flood_is_bounded_counted_and_spares_events(tmp_path):
    line = RecordedLine(tmp_path).fly(1)
    for _ in range(300):
        line.hub.tap("link/radio", "in", bytes(2**16))
    line.hub.events.emit("noticed", "info", "still here", line.now)
    assert line.recorder.queued_bytes < recorder.MAX_QUEUED_BYTES + 2**17
    assert line.recorder.dropped_records > 150
    items = read(line.fly(3).land().directory)
    assert "noticed" in [item.message["kind"] for item in of_type(items, "EVENT")]
    assert "too slow" in losses(items)[0] and "recording_failed" in line.kinds()
