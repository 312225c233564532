import asyncio
import contextlib
import time

import pytest

from groundstation.config.link import LinkConfig
from groundstation.core.station import Station
from groundstation.formats.modem.mhx import SWEEPS
from groundstation.piccolo.framing import InnerParser
from groundstation.piccolo.messages import STATION
from groundstation.services.hub import Hub
from groundstation.services.link.service import LinkService
from groundstation.services.modem import command_mode as driver
from groundstation.services.modem.service import ModemError, ModemService
from groundstation.sim.modem.mhx import BUSY_CHANNEL, SimulatedModem
from groundstation.transports.endpoint import parse_endpoint
from tests.support.far_ends import running, until
from tests.support.ground import null_modem, texts

READ = {"type": "GS_RADIO_SETTINGS"}
CHANGE = READ | {"channel": 12, "power_w": 1.0, "speed": "default", "frequency_mhz": 0}
SWEEP = {"type": "GS_SPECTRUM"}
SWEEP2 = {"type": "GS_SPECTRUM2", "start_mhz": 430, "spacing_hz": 50_000, "dwell_s": 0.25, "count": 20}
SYNC = b"\x5a\xa5"
REAL_GUARD_S = driver.GUARD_S


class Bench:
    """A polled link on one pty, and the simulated modem on another."""

    def __init__(self, station_url, modem_url, radio, fitted):
        config = LinkConfig(name="radio", url=station_url, aircraft=(1234,), radio=radio)
        self.hub = Hub(Station([config]))
        self.hub.station.network.add(1234, self.hub.now())
        self.link = LinkService(config, self.hub)
        self.service = ModemService(self.hub, {"radio": self.link})
        self.on_air, self.written, self.told = bytearray(), [], []
        self.modem = SimulatedModem(parse_endpoint(modem_url), fitted, self.on_air.extend, 0, sweep_s=0.2)
        self.hub.port_bytes.subscribe(self._tap)
        self.hub.station.downlink.subscribe(self._told)

    def _tap(self, channel, direction, data, now):
        if direction == "out":
            self.written.append((data, time.monotonic()))

    def _told(self, source, stream, data):
        self.told += [STATION.decode(*packet) for packet in InnerParser().feed(data)]

    def take_manual_control(self):
        self.hub.station.pilot.sample(b"", True, self.hub.now() + 1000)

    def on_command(self, prefix, action):
        """Run `action` when the modem gets such a command; if that gives True, the modem ignores it."""
        execute = self.modem.execute
        self.modem.execute = lambda command: (command.startswith(prefix) and action()) or execute(command)

    async def polling_resumes(self):
        await until(lambda: not self.link.snapshot()["paused"])
        self.on_air.clear()
        await until(lambda: SYNC in self.on_air)


@contextlib.asynccontextmanager
async def bench(radio="mhx-910", fitted=None, in_command_mode=False):
    with null_modem() as urls:
        b = Bench(*urls, radio, fitted or radio or "mhx-910")
        b.modem.in_command_mode = in_command_mode
        async with running(b.modem.run()):
            await until(lambda: b.modem.port.is_open)
            async with running(b.link.run()), running(b.service.run()) as b.task:
                await until(lambda: radio not in SWEEPS or b"\rATA\r" in dict(b.written))
                await until(lambda: SYNC in b.on_air and not b.link.snapshot()["paused"])
                yield b


@pytest.fixture(autouse=True)
def brisk(monkeypatch):
    monkeypatch.setattr(driver, "GUARD_S", 0.1)


async def test_reading_keeps_a_seconds_silence_round_the_escape_and_saves_nothing(monkeypatch):
    monkeypatch.setattr(driver, "GUARD_S", REAL_GUARD_S)
    async with bench() as b:
        reply = await b.service.request(READ)
        assert reply == CHANGE | {"channel": 0, "power_w": 0.1, "radio_type": "mhx_910"}
        escape = [data for data, _ in b.written].index(b"+++")
        before, at, after = (when for _, when in b.written[escape - 1 : escape + 2])
        assert min(at - before, after - at) >= 1
        assert b.modem.commands == ["ATQ0V1", "ATS108?", "ATS106?", "ATA"]
        await b.polling_resumes()


@pytest.mark.parametrize(("radio", "setting"), [("mhx-910", 3), ("mhx-2400", 6), ("mhx-2420", 30)])
async def test_a_change_is_saved_and_reported(radio, setting):
    async with bench(radio) as b:
        reply = await b.service.request(CHANGE)
        assert (reply["channel"], reply["power_w"]) == (12, 1.0)
        assert b.modem.saved == {106: 12, 108: setting}
        await b.polling_resumes()


@pytest.mark.parametrize(
    ("radio", "request_"),
    [
        ("mhx-910", SWEEP),
        ("mhx-910", SWEEP2),
        ("mhx-920", STATION.decode(12, bytes.fromhex("43d70000 01f4 19 02 0000"), uplink=True)),
        ("mhx-320", SWEEP),
        ("mhx-1320", STATION.decode(12, bytes.fromhex("43d70000 01f4 19 14"), uplink=True)),
    ],
)
async def test_a_console_gets_the_built_in_sweep_for_either_request(radio, request_):
    async with bench(radio) as b:
        b.hub.station.radio_requests.publish(request_)
        [reply] = await until(lambda: b.told)
        assert (reply["type"], len(reply["channels"])) == ("GS_SPECTRUM", 127)
        assert reply["channels"][BUSY_CHANNEL - 1] == {"average_dbm": -70, "peak_dbm": -61}
        await b.polling_resumes()


@pytest.mark.parametrize(
    ("radio", "message", "cause"),
    [
        (None, READ, "no link has a Microhard radio"),
        ("mhx-420", SWEEP2, "mhx-420's commands are not known"),
        ("mhx-320", READ, "mhx-320's commands are not known"),
        ("mhx-920", CHANGE | {"speed": "wide"}, "speed: "),
        ("mhx-2400", CHANGE | {"power_w": 0}, "lowest power is 10 mW"),
        ("mhx-910", CHANGE | {"channel": 58}, "channel: "),
        ("mhx-910", READ | {"payload_hex": "01"}, "payload_hex: "),
        ("mhx-910", {"type": "GS_VERSION"}, "only GS_RADIO_SETTINGS"),
    ],
)
async def test_a_refusal_reaches_the_console_and_does_not_pause_the_link(radio, message, cause):
    async with bench(radio) as b:
        b.hub.station.radio_requests.publish(message)
        [reply] = b.told
        assert (reply["type"], reply["kind"]) == ("GS_ERROR_TEXT", 0)
        assert cause in reply["text"]
        assert cause in texts(b.hub.events, "radio_refused")[0]
        assert not b.link.snapshot()["paused"]


async def test_a_named_link_must_exist_and_have_a_radio():
    async with bench(None) as b:
        for name, cause in [("radio", "link radio has no Microhard"), ("other", "no such link")]:
            with pytest.raises(ModemError, match=cause):
                await b.service.request(READ, name)


async def test_polling_resumes_when_the_modem_does_not_answer(monkeypatch):
    monkeypatch.setattr(driver, "REPLY_S", 0.1)
    async with bench() as b:
        b.modem._watch_for_escape = lambda data: None
        with pytest.raises(ModemError, match="did not answer"):
            await b.service.request(READ)
        await b.polling_resumes()


async def test_a_change_that_fails_half_way_is_undone():
    async with bench() as b:
        before = dict(b.modem.registers)
        b.modem.legal[106] = range(5)
        with pytest.raises(ModemError, match="refused ATS106=12"):
            await b.service.request(CHANGE)
        await b.polling_resumes()
        assert b.modem.registers == b.modem.saved == before


async def test_another_model_than_the_configured_one_is_left_alone():
    async with bench("mhx-910", fitted="mhx-2420") as b:
        with pytest.raises(ModemError, match="check its model"):
            await b.service.request(CHANGE)
        await b.polling_resumes()
        assert not any("=" in command for command in b.modem.commands)


async def test_refused_under_manual_control():
    async with bench() as b:
        b.take_manual_control()
        with pytest.raises(ModemError, match="manual control"):
            await b.service.request(READ)
        assert not texts(b.hub.events, "radio_off_line")


async def test_manual_control_before_the_escape_ends_the_pause_without_it(monkeypatch):
    monkeypatch.setattr(driver, "GUARD_S", 1000)
    async with bench() as b:
        request = asyncio.create_task(b.service.request(READ))
        await until(lambda: texts(b.hub.events, "radio_off_line"))
        b.take_manual_control()
        with pytest.raises(ModemError, match="manual control"):
            await request
        await b.polling_resumes()
        assert b"+++" not in dict(b.written)


@pytest.mark.parametrize(("message", "moment"), [(CHANGE, "Q0"), (CHANGE, "S106=12"), (SWEEP, "G")])
async def test_manual_control_abandons_a_request_and_leaves_the_modem_as_it_was(message, moment):
    async with bench() as b:
        before = dict(b.modem.registers)
        b.on_command(moment, b.take_manual_control)
        with pytest.raises(ModemError, match="manual control"):
            await b.service.request(message)
        await b.polling_resumes()
        assert b.modem.registers == b.modem.saved == before


async def test_one_request_at_a_time_and_a_caller_may_hang_up():
    async with bench() as b:
        request = asyncio.create_task(b.service.request(CHANGE))
        await until(lambda: texts(b.hub.events, "radio_off_line"))
        request.cancel()
        with pytest.raises(ModemError, match="busy"):
            await b.service.request(READ)
        await b.polling_resumes()
        assert b.modem.saved[106] == 12


async def test_stopping_the_service_puts_the_modem_back_on_line():
    async with bench() as b:
        b.on_command("S108?", b.task.cancel)
        with pytest.raises(ModemError, match="interrupted"):
            await b.service.request(READ)
        await b.polling_resumes()


async def test_a_modem_that_stays_in_command_mode_raises_an_alarm(monkeypatch):
    async with bench() as b:
        b.on_command("A", lambda: monkeypatch.setattr(driver, "REPLY_S", 0.05) or True)
        await b.service.request(READ)
        assert b.modem.commands[-2:] == ["ATA", "ATA"]
        assert texts(b.hub.events, "radio_unconfirmed")
        assert not b.link.snapshot()["paused"]


async def test_a_modem_left_in_command_mode_by_a_crash_is_put_on_line_at_the_start():
    async with bench(in_command_mode=True) as b:
        assert (b.modem.commands, b.modem.in_command_mode) == (["ATA"], False)
