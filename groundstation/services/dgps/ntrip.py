"""A lasting connection to an NTRIP caster, used as a `Port` is."""

import asyncio
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Final

from groundstation.config.dgps import DgpsConfig
from groundstation.formats.dgps.ntrip import NtripError, ResponseParser, build_request
from groundstation.text import decode_text
from groundstation.transports import tcp, tls
from groundstation.transports.connection import Connection
from groundstation.transports.endpoint import Endpoint
from groundstation.transports.reasons import describe
from groundstation.transports.supervisor import OnState
from groundstation.transports.threads import in_thread

# Casters ban clients that come back too eagerly.
FIRST_DELAY_S: Final = 1.0
MAX_DELAY_S: Final = 60.0
SILENCE_LIMIT_S: Final = 20.0
GGA_INTERVAL_S: Final = 10.0
_TICK_S: Final = 0.1
_MAX_PASSWORD_BYTES: Final = 4096


class NtripClient:
    def __init__(
        self,
        endpoint: Endpoint,
        config: DgpsConfig,
        on_data: Callable[[bytes], None],
        on_state: OnState,
        gga: Callable[[], bytes | None],
    ) -> None:
        # Others show this one, and some casters take an access token as the user name.
        self.endpoint = replace(endpoint, user=None, password=None)
        self._user, self._password = endpoint.user, endpoint.password
        self.is_open = False
        self.reason = "not opened yet"
        self.delay_s = FIRST_DELAY_S
        self._config = config
        self._on_data = on_data
        self._on_state = on_state
        self._gga = gga if config.send_gga else lambda: None
        self._valid_at = 0.0

    async def run(self) -> None:
        while True:
            try:
                reason = await self._session()
            except NtripError as error:
                reason = str(error)
            except (OSError, UnicodeError) as error:
                reason = describe(error)
            finally:
                self.is_open = False
            self._set_state(False, reason)
            delay_s, self.delay_s = self.delay_s, min(2 * self.delay_s, MAX_DELAY_S)
            await asyncio.sleep(delay_s)

    def confirm_peer(self) -> None:
        """Call on each valid correction. Nothing less resets the back-off or counts as a sign of life."""
        self.delay_s = FIRST_DELAY_S
        self._valid_at = asyncio.get_running_loop().time()

    async def _session(self) -> str:
        """Connect once, and return why it ended."""
        login = await self._login()
        connect = tls.connect if self.endpoint.scheme == "ntrips" else tcp.connect
        connection = await connect(self.endpoint)
        try:
            connection.start(
                reply := _Reply(connection, self._on_data, lambda: self._set_state(True, "open"))
            )
            host, port, mount = self.endpoint.host, self.endpoint.port, self.endpoint.path[1:]
            connection.write(build_request(host, port, mount, login, self._config.ntrip_version, self._gga()))
            await self._attend(connection, reply.parser)
            return await connection.wait_closed()
        finally:
            connection.close()

    async def _attend(self, connection: Connection, parser: ResponseParser) -> None:
        clock = asyncio.get_running_loop().time
        self._valid_at = gga_due = clock()
        while not connection.is_closed:
            if parser.accepted and clock() >= gga_due and (gga := self._gga()):
                connection.write(gga)
                gga_due = clock() + GGA_INTERVAL_S
            if clock() - self._valid_at > SILENCE_LIMIT_S:
                hint = "" if self._gga() else "; a network mount point needs the station's position"
                connection.close(f"no valid corrections for {SILENCE_LIMIT_S:g} s{hint}")
            await asyncio.sleep(_TICK_S)

    async def _login(self) -> tuple[str, str] | None:
        if self._user is None:
            return None
        path = self._config.password_file
        # Read at each attempt, so that a corrected file needs no restart.
        password = await in_thread(lambda: read_password(path)) if path else self._password
        return self._user, password or ""

    def _set_state(self, is_open: bool, reason: str) -> None:
        changed = reason != self.reason
        self.is_open, self.reason = is_open, reason
        if changed:
            self._on_state(is_open, reason)


class _Reply:
    def __init__(
        self, connection: Connection, on_data: Callable[[bytes], None], on_accepted: Callable[[], None]
    ) -> None:
        self.parser = ResponseParser()
        self._connection = connection
        self._on_data = on_data
        self._on_accepted = on_accepted

    def data_received(self, data: bytes) -> None:
        try:
            body = self.parser.feed(data)
        except NtripError as error:
            self._connection.close(str(error))
            return
        if self.parser.accepted:
            self._on_accepted()
        if body:
            self._on_data(body)
        if self.parser.ended:
            self._connection.close("the caster ended the stream")

    def connection_lost(self, reason: str) -> None:
        """The session learns the reason from the connection."""


def read_password(path: Path) -> str:
    """Blocks. Raises NtripError naming the fault, never the contents."""
    try:
        with path.open("rb") as file:
            raw = file.read(_MAX_PASSWORD_BYTES + 1)
        password = decode_text(raw).strip()
    except OSError as error:
        raise NtripError(f"cannot read password_file {path}: {error.strerror}") from None
    except ValueError as error:
        raise NtripError(f"password_file {path}: {error}") from None
    if not password or "\n" in password or len(raw) > _MAX_PASSWORD_BYTES:
        raise NtripError(f"password_file {path} must hold the password alone, on one line")
    return password
