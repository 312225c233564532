import asyncio
import base64
import contextlib
import re
import shutil
import ssl
import subprocess

import pytest
from structlog.testing import capture_logs

from groundstation.config.dgps import DgpsConfig
from groundstation.formats.dgps.nmea import NmeaDecoder
from groundstation.services.dgps import ntrip
from groundstation.services.dgps.ntrip import NtripClient, NtripError, read_password
from groundstation.services.dgps.service import DgpsService
from groundstation.transports.endpoint import parse_endpoint
from groundstation.transports.probe import try_endpoint
from tests.support.far_ends import running, until
from tests.support.ground import pieces, rtcm3_message, texts, virtual_hub

MESSAGES = b"".join(rtcm3_message(1074, 100, tag) for tag in range(5))
ICY = b"ICY 200 OK\r\n"
LOGIN = base64.b64encode(b"me:hunter2")
HERE = {"latitude_deg": 45.7, "longitude_deg": -121.5, "height_m": 150}


class Caster:
    def __init__(self, reply, hangs_up):
        self.reply, self.hangs_up, self.requests, self.uploaded = reply, hangs_up, [], b""

    async def serve(self, reader, writer):
        with contextlib.closing(writer), contextlib.suppress(OSError, asyncio.IncompleteReadError):
            self.requests.append(await reader.readuntil(b"\r\n\r\n"))
            writer.write(self.reply)
            while not self.hangs_up and (data := await reader.read(4096)):
                self.uploaded += data


@contextlib.asynccontextmanager
async def casting(reply, hangs_up=False, login="me:hunter2", tls=None):
    caster = Caster(reply, hangs_up)
    async with await asyncio.start_server(caster.serve, "127.0.0.1", 0, ssl=tls) as server:
        caster.url = f"ntrip://{login}@127.0.0.1:{server.sockets[0].getsockname()[1]}/BEND"
        yield caster


@contextlib.asynccontextmanager
async def listening(caster, **keys):
    hub = virtual_hub()
    async with running(DgpsService(DgpsConfig(url=caster.url, **keys), hub).run()):
        yield hub


@pytest.fixture(autouse=True)
def brisk(monkeypatch):
    monkeypatch.setattr(ntrip, "FIRST_DELAY_S", 0.001)
    monkeypatch.setattr(ntrip, "_TICK_S", 0.005)


def chunked(data):
    chunks = b"".join(b"%x\r\n%s\r\n" % (len(piece), piece) for piece in pieces(data, 37))
    return b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n" + chunks


@pytest.mark.parametrize(
    ("version", "reply"),
    [(1, ICY + MESSAGES), (2, ICY + b"Server: old\r\n\r\n" + MESSAGES), (2, chunked(MESSAGES))],
    ids=["version 1", "version 1 answering 2", "chunked"],
)
async def test_corrections_arrive_intact(version, reply):
    async with casting(reply) as caster, listening(caster, ntrip_version=version) as hub:
        await until(lambda: hub.status["dgps"]()["messages"] == 5)
        assert hub.station.links["radio"].corrections.take(10**6, hub.now()) == MESSAGES
        assert LOGIN in caster.requests[0]
        assert (b"Ntrip-Version" in caster.requests[0]) == (version == 2)


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (b"SOURCETABLE 200 OK\r\n\r\n", "mount point"),
        (b"HTTP/1.1 401 hunter2 " + LOGIN + b"\r\n", "password"),
    ],
)
async def test_a_refusal_is_reported_once_and_without_the_password(reply, cause):
    with capture_logs() as logged:
        async with casting(reply, hangs_up=True) as caster, listening(caster) as hub:
            tapped = []
            hub.port_bytes.subscribe(lambda *traffic: tapped.append(traffic))
            await until(lambda: len(caster.requests) >= 3)
            [warning] = texts(hub.events, "dgps_source_closed")
            assert cause in warning
            shown = repr((warning, hub.status["dgps"](), logged, tapped))
            assert not any(secret in shown for secret in ("//me", "hunter2", LOGIN.decode()))


async def test_only_valid_data_resets_the_back_off():
    async with casting(ICY + b"junk", hangs_up=True) as caster:

        def on_data(data):
            if MESSAGES in data:
                client.confirm_peer()

        def on_state(is_open, reason):
            if not is_open:
                delays.append(client.delay_s)
                caster.reply = ICY + (MESSAGES if len(delays) == 4 else b"junk")

        delays = []
        client = NtripClient(parse_endpoint(caster.url), DgpsConfig(url=caster.url), on_data, on_state, bytes)
        async with running(client.run()):
            await until(lambda: len(delays) >= 6)
    assert delays[:6] == [0.001, 0.002, 0.004, 0.008, 0.001, 0.002]


async def test_corrections_count_as_valid_data(monkeypatch):
    monkeypatch.setattr(ntrip, "FIRST_DELAY_S", 0.01)
    async with casting(ICY + MESSAGES, hangs_up=True) as caster, listening(caster):
        # Doubling from 10 ms, twenty tries would take minutes.
        await until(lambda: len(caster.requests) >= 20)


async def test_a_caster_that_sends_no_corrections_is_dropped(monkeypatch):
    monkeypatch.setattr(ntrip, "SILENCE_LIMIT_S", 0.05)
    async with casting(ICY + b"junk") as caster, listening(caster) as hub:
        await until(lambda: len(caster.requests) >= 2)
        assert "needs the station's position" in texts(hub.events, "dgps_source_closed")[0]


async def test_the_position_is_uploaded_again_and_again(monkeypatch):
    monkeypatch.setattr(ntrip, "GGA_INTERVAL_S", 0.01)
    async with casting(ICY) as caster, listening(caster, **HERE):
        await until(lambda: caster.uploaded.count(b"\n") >= 2)
        gga = NmeaDecoder().feed(caster.uploaded)[1]
        assert {name: gga[name] for name in HERE} == HERE


async def test_the_position_can_be_withheld():
    async with casting(ICY + MESSAGES) as caster, listening(caster, send_gga=False, **HERE) as hub:
        await until(lambda: hub.status["dgps"]()["messages"] == 5)
        await asyncio.sleep(0.05)
        assert b"GGA" not in caster.requests[0] + caster.uploaded


async def test_a_password_file_may_be_mended_while_running(tmp_path):
    path = tmp_path / "password"
    async with casting(ICY, login="me") as caster, listening(caster, password_file=path) as hub:
        assert (
            "cannot read password_file" in (await until(lambda: texts(hub.events, "dgps_source_closed")))[0]
        )
        path.write_text("hunter2\r\n", encoding="utf-16")
        assert LOGIN in (await until(lambda: caster.requests))[0]


@pytest.mark.parametrize("content", [b"", b"me\nhunter2", b"hunter2\xe9", b"hunter2" * 1000])
def test_an_odd_password_file_is_refused_unquoted(tmp_path, content):
    (tmp_path / "password").write_bytes(content)
    with pytest.raises(NtripError, match="password_file") as caught:
        read_password(tmp_path / "password")
    assert "hunter2" not in str(caught.value).replace(str(tmp_path), "")


@pytest.fixture
def certificate(tmp_path):
    """A server's context for the name localhost, and the file that makes a client trust it."""
    if not shutil.which("openssl"):
        pytest.skip("openssl is needed to make a certificate")
    make = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out cert"
    names = ["-subj", "/CN=localhost", "-addext", "subjectAltName=DNS:localhost"]
    subprocess.run([*make.split(), *names], cwd=tmp_path, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "cert", tmp_path / "key")
    return context, str(tmp_path / "cert")


async def test_corrections_and_the_position_go_over_tls(certificate, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", certificate[1])
    async with casting(ICY + bytes(40_000) + MESSAGES, tls=certificate[0]) as caster:
        caster.url = caster.url.replace("ntrip:", "ntrips:").replace("127.0.0.1", "localhost")
        async with listening(caster, **HERE) as hub:
            await until(lambda: hub.status["dgps"]()["messages"] == 5 and b"GGA" in caster.uploaded)
            assert hub.station.links["radio"].corrections.take(10**6, hub.now()) == MESSAGES
        assert await asyncio.to_thread(try_endpoint, parse_endpoint(caster.url)) is None


@pytest.mark.parametrize(
    ("is_trusted", "host", "cause"), [(False, "localhost", "self.signed"), (True, "127.0.0.1", "mismatch")]
)
async def test_no_password_goes_to_a_caster_that_cannot_prove_its_name(
    certificate, monkeypatch, is_trusted, host, cause
):
    if is_trusted:
        monkeypatch.setenv("SSL_CERT_FILE", certificate[1])
    async with casting(ICY + MESSAGES, tls=certificate[0]) as caster:
        caster.url = caster.url.replace("ntrip:", "ntrips:").replace("127.0.0.1", host)
        async with listening(caster) as hub:
            warning = (await until(lambda: texts(hub.events, "dgps_source_closed")))[0]
        for text in (warning, await asyncio.to_thread(try_endpoint, parse_endpoint(caster.url))):
            assert re.search(f"certificate is not trusted: .*{cause}", text)
        assert caster.requests == []
