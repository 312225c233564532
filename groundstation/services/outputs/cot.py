"""Runs an [[output]] of Cursor-on-Target."""

import time
from collections.abc import Iterator

from groundstation.config.output import OutputConfig
from groundstation.core.outputs.cot import INTERVAL_S, CotSender
from groundstation.core.outputs.ids import OutputIds
from groundstation.services.hub import Hub
from groundstation.services.outputs.service import OutputService


class CotService(OutputService):
    interval_s = INTERVAL_S

    def __init__(self, config: OutputConfig, index: int, ids: OutputIds, hub: Hub) -> None:
        super().__init__(config, index, hub)
        self._sender = CotSender(hub.station, ids.station_id, config.site, config.covers)

    def _round(self) -> Iterator[bytes]:
        return self._sender.round(lambda: (self._hub.now(), time.time()))

    def _on_data(self, data: bytes) -> None:
        """A server sends everyone else's events. They are read only so that it does not stall."""
