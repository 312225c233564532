"""Who may ask: the Host and Origin checks, the token and the rate limit."""

import base64
import hashlib
import hmac
import re
import socket
import time
from ipaddress import ip_address
from typing import Final

from aiohttp import web

from groundstation.api.problems import Problem
from groundstation.config.api import ApiConfig

REQUESTS_PER_S: Final = 500
BURST: Final = 1000
MAX_CALLERS: Final = 1024
TOKEN_PROTOCOL: Final = "bearer."

_HOST: Final = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9_.-]+))(?::\d{1,5})?")


class Allowance:
    """A token bucket."""

    def __init__(self, per_s: float, burst: float) -> None:
        self._per_s, self._burst = per_s, burst
        self._left, self._counted_at = burst, time.monotonic()

    def take(self) -> bool:
        now = time.monotonic()
        self._left = min(self._burst, self._left + (now - self._counted_at) * self._per_s)
        self._counted_at = now
        if self._left < 1:
            return False
        self._left -= 1
        return True


class Access:
    def __init__(self, config: ApiConfig, token: str) -> None:
        self.reading_is_free = config.on_loopback
        self._digest = _digest(token)
        self._names = {name.lower() for name in ("localhost", config.endpoint.host, *config.allowed_hosts)}
        if not config.on_loopback:
            own_name = socket.gethostname().lower()
            self._names |= {own_name, f"{own_name}.local"}
        self._allowances: dict[tuple[str | None, bool], Allowance] = {}

    def check_site(self, request: web.Request) -> None:
        """Keeps out a web page from elsewhere, even one whose name has been pointed at this machine."""
        host = request.headers.get("Host", "").lower()
        match = _HOST.fullmatch(host)
        if not match or not self._is_ours(match[1] or match[2].removesuffix(".")):
            raise Problem(403, "wrong-host", "the Host header is not this station's; see api.allowed_hosts")
        origin = request.headers.get("Origin")
        if origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}"):
            raise Problem(403, "wrong-origin", "pages from another origin may not use this API")

    def check_token(self, request: web.Request) -> bool | None:
        """Whether the token is right, or None if there is none."""
        token = _offered_token(request)
        return None if token is None else hmac.compare_digest(_digest(token), self._digest)

    def within_rate(self, address: str | None, authorised: bool) -> bool:
        """Callers without the token cannot spend the allowance of those who have it."""
        caller = (address, authorised)
        allowance = self._allowances.pop(caller, None) or Allowance(REQUESTS_PER_S, BURST)
        self._allowances[caller] = allowance
        if len(self._allowances) > MAX_CALLERS:
            del self._allowances[next(iter(self._allowances))]
        return allowance.take()

    def _is_ours(self, name: str) -> bool:
        try:
            # A page cannot make a numeric address mean another machine.
            return name in self._names or ip_address(name).is_loopback or not self.reading_is_free
        except ValueError:
            return False


def too_fast() -> Problem:
    return Problem(429, "too-fast", f"more than {REQUESTS_PER_S} requests a second; slow down")


def offered_protocols(request: web.Request) -> list[str]:
    return request.headers.get("Sec-WebSocket-Protocol", "").replace(",", " ").split()


def _offered_token(request: web.Request) -> str | None:
    if (header := request.headers.get("Authorization")) is not None:
        scheme, _, token = header.partition(" ")
        return token.strip() if scheme.lower() == "bearer" else ""
    for protocol in offered_protocols(request):
        if protocol.startswith(TOKEN_PROTOCOL):
            try:
                return base64.urlsafe_b64decode(protocol.removeprefix(TOKEN_PROTOCOL) + "==").decode()
            except ValueError:
                return ""
    return None


def _digest(token: str) -> bytes:
    """Digests are compared, so that not even the token's length shows in the timing."""
    return hashlib.sha256(token.encode(errors="surrogateescape")).digest()
