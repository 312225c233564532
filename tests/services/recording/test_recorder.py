import asyncio
import signal
import threading

from mcap.reader import make_reader

from groundstation.config.recording import RecordingConfig
from groundstation.core.station import Station
from groundstation.recording import writer
from groundstation.recording.flight import Flight
from groundstation.recording.format import RecordingError, Settings
from groundstation.services.hub import Hub
from groundstation.services.recording import recorder
from tests.support.process import daemon, free_port, wait_for
from tests.support.recording import losses, of_type, read


def kinds_on_disk(directory):
    try:
        return [item.message["kind"] for item in of_type(list(Flight([directory]).items()), "EVENT")]
    except RecordingError:
        return []


async def until(condition):
    async with asyncio.timeout(30):
        while not condition():
            await asyncio.sleep(0.01)


def test_what_was_flushed_outlives_sigkill(tmp_path):
    config = f'[[link]]\nurl="udp-listen://127.0.0.1:{free_port()}"\naircraft=[7]\n[recording]\ndirectory="r"'
    with daemon(tmp_path, config) as process:
        wait_for(lambda: "link_up" in kinds_on_disk(tmp_path / "r"))
        process.stop(signal.SIGKILL)
    assert {"aircraft_added", "link_up"} <= set(kinds_on_disk(tmp_path / "r"))
    assert len(losses(read(tmp_path / "r"))) == 1


def test_sigterm_closes_the_file_and_no_secret_is_in_it(tmp_path):
    config = f"""
        [api]
        listen = "127.0.0.1:{free_port()}"
        token = "secret-token"
        [dgps]
        url = "ntrip://secret-user:secret-word@127.0.0.1:{free_port()}/BASE"
        [recording]
        directory = "r"
    """
    with daemon(tmp_path, config) as process:
        wait_for(lambda: any("/BASE" in line["event"] and "kind" in line for line in process.log()))
        assert process.stop() == 0
    [path] = (tmp_path / "r").iterdir()
    with path.open("rb") as file:
        everything = path.read_bytes() + b"".join(each.data for *_, each in make_reader(file).iter_messages())
    assert b"/BASE" in everything and b"secret" not in everything and bytes(tmp_path) not in everything
    assert not losses(read(path))


def test_a_directory_that_cannot_be_made_stops_nothing(tmp_path):
    (tmp_path / "r").touch()
    with daemon(tmp_path, '[recording]\ndirectory="r"') as process:
        assert "Not a directory" in process.wait_event("recording_failed")["event"]
        (tmp_path / "r").unlink()
        process.wait_event("recording_resumed")


async def test_a_filling_queue_is_written_without_waiting_for_the_interval(tmp_path, monkeypatch):
    monkeypatch.setattr("groundstation.recording.recorder.FLUSH_S", 3600)
    hub = Hub(Station())
    service = recorder.RecorderService(RecordingConfig(tmp_path), hub, Settings())
    task = asyncio.create_task(service.run())
    for _ in range(5):
        hub.tap("link/radio", "in", bytes(2**21))
        await until(lambda: hub.tap("pilot", "in", b"x") or service.recorder.queued_bytes < 2**21)
    task.cancel()
    await until(task.done)
    assert not service.recorder.dropped_records


async def test_a_hung_write_raises_the_alarm_and_does_not_hold_the_exit(tmp_path, monkeypatch):
    now, hung, released = [0.0], threading.Event(), threading.Event()
    flush = writer._Sink.flush
    monkeypatch.setattr(writer._Sink, "flush", lambda sink: (hung.set(), released.wait(), flush(sink)))
    monkeypatch.setattr(recorder, "CHECK_S", 0.01)
    hub = Hub(Station(), lambda: now[0])
    service = recorder.RecorderService(RecordingConfig(tmp_path), hub, Settings())
    hub.events.emit("before", "info", "", 0)
    task = asyncio.create_task(service.run())
    try:
        await until(hung.is_set)
        now[0] += 3
        await until(lambda: hub.events.recent[-1].kind == "recording_failed")
        assert "does not answer" in hub.status["recorder"]()["problem"]
        task.cancel()
        await until(task.done)
    finally:
        released.set()
    await until(lambda: kinds_on_disk(tmp_path) == ["before", "recording_failed"])
