"""Errors, as RFC 9457 problem documents."""

import json
from collections.abc import Mapping
from typing import Final

from groundstation.core.commands.log import NeedsConfirmation, NotListed, QueueFull, Refused
from groundstation.piccolo.messages import MessageError
from groundstation.services.checker import Dangerous
from groundstation.services.modem.service import ModemError

MEDIA_TYPE: Final = "application/problem+json"
MAX_DETAIL: Final = 500

# Subclasses come before Refused.
_KNOWN: Final = (
    (MessageError, 422, "invalid"),
    (NotListed, 404, "not-found"),
    (NeedsConfirmation, 428, "needs-confirmation"),
    (QueueFull, 429, "queue-full"),
    (Refused, 409, "refused"),
    (ModemError, 409, "radio"),
)
_HEADERS: Final = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "1"}}


class Problem(Exception):
    def __init__(
        self, status: int, code: str, detail: str, headers: Mapping[str, str] | None = None, **members: object
    ) -> None:
        """`members` are added to the document."""
        super().__init__(detail)
        self.status = status
        self.code = code
        self.detail = detail[:MAX_DETAIL]
        self.members = members
        self.headers = {**_HEADERS.get(status, {}), **(headers or {})}

    def encode(self) -> bytes:
        document = {
            "type": f"urn:groundstation:problem:{self.code}",
            "title": self.code.replace("-", " ").capitalize(),
            "status": self.status,
            "detail": self.detail.encode(errors="replace").decode(),
            "code": self.code,
            **self.members,
        }
        return json.dumps(document).encode()


def as_problem(error: Exception) -> Problem | None:
    """None for an error that is the daemon's own fault."""
    if isinstance(error, Problem):
        return error
    if isinstance(error, Dangerous):
        return Problem(428, "needs-confirmation", str(error), findings=error.check["findings"])
    known = (Problem(status, code, str(error)) for kind, status, code in _KNOWN if isinstance(error, kind))
    return next(known, None)


def require_confirmation(confirm: bool, what: str, hazard: str) -> None:
    if not confirm:
        raise NeedsConfirmation(f'{what} needs "confirm": true: {hazard}')
