"""A supervised CAN bus, for users of single frames rather than streams."""

from collections.abc import Callable

from groundstation.transports.can import bus as can_bus
from groundstation.transports.can.bus import CanFrame
from groundstation.transports.connection import Connection
from groundstation.transports.endpoint import Endpoint
from groundstation.transports.port import Port
from groundstation.transports.supervisor import OnState


class CanPort(Port):
    """`on_frame(identifier, data)` gets every data frame that has a 29-bit identifier."""

    def __init__(
        self, endpoint: Endpoint, on_frame: Callable[[int, bytes], None], on_state: OnState | None = None
    ) -> None:
        if endpoint.scheme != "can":
            raise ValueError(f"{endpoint} is not a CAN bus; write it like can://socketcan/can0")
        super().__init__(endpoint, lambda raw: on_frame(*CanFrame.unpack(raw)), on_state)

    def send(self, identifier: int, data: bytes) -> bool:
        return self.write(CanFrame(identifier, data).pack())

    async def _open(self, endpoint: Endpoint) -> Connection:
        return await can_bus.connect(endpoint)
