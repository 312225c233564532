"""Checks what consoles have sent. They ask their own operator, so a danger only raises an alarm."""

import asyncio

from groundstation.core.checks.console_changes import GATHER_S, ConsoleChanges
from groundstation.services.hub import Hub


class ConsoleCheckService:
    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._changes = ConsoleChanges(hub.station)

    async def run(self) -> None:
        while True:
            await self.check_due()
            await asyncio.sleep(GATHER_S)

    async def check_due(self) -> None:
        for sent in self._changes.take_due(self._hub.now()):
            result = await self._hub.plan_checker.check(sent.change, sent.aircraft)
            self._changes.report(sent, result["findings"], self._hub.now())
