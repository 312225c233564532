"""Restarts a service that crashes, so that it takes no other down with it."""

import asyncio
from typing import Final, Protocol

import structlog

from groundstation.services.hub import Hub

FIRST_DELAY_S: Final = 0.1
MAX_DELAY_S: Final = 5.0

log = structlog.get_logger()


class Service(Protocol):
    async def run(self) -> None:
        """Run until cancelled. May be called again after it has raised."""


async def supervise(name: str, service: Service, hub: Hub) -> None:
    delay_s = FIRST_DELAY_S
    while True:
        started_at = hub.now()
        try:
            await service.run()
        except Exception as error:
            log.exception("service crashed", service=name)
            text = f"The {name} service crashed ({type(error).__name__}) and is being restarted"
            hub.events.emit("service_crashed", "alarm", text, hub.now())
        if hub.now() - started_at > MAX_DELAY_S:
            delay_s = FIRST_DELAY_S
        await asyncio.sleep(delay_s)
        delay_s = min(2 * delay_s, MAX_DELAY_S)
