"""Starts the API without making the first radio frame wait for it."""

import gc
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from groundstation.api.context import Context
from groundstation.api.credentials import load_tls
from groundstation.config.api import ApiConfig
from groundstation.services.hub import Hub
from groundstation.services.link.service import LinkService
from groundstation.services.modem.service import ModemService
from groundstation.transports.threads import in_thread

if TYPE_CHECKING:
    from groundstation.api.server import Server


class ApiService:
    def __init__(
        self,
        config: ApiConfig,
        hub: Hub,
        token: str,
        state_dir: Path | None = None,
        links: Mapping[str, LinkService] | None = None,
        modem: ModemService | None = None,
    ) -> None:
        """Raises CredentialsError. With a `state_dir`, idempotency keys are known after a restart."""
        self.context = Context(config, hub, token, state_dir, links, modem)
        self._tls = load_tls(config)
        self._server: Server | None = None

    async def run(self) -> None:
        if self._server is None:
            server_class = await in_thread(_import_server)
            # As the daemon does for its own imports: a full collection must not walk these.
            gc.freeze()
            self._server = server_class(self.context, self._tls)
        await self._server.run()


def _import_server() -> "type[Server]":
    from groundstation.api.openapi import encoded_document
    from groundstation.api.server import Server

    encoded_document()
    return Server
