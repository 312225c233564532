"""The [[link]] section."""

from typing import Annotated, Literal

from msgspec import Meta
from msgspec.structs import force_setattr

from groundstation.config.section import checked_url
from groundstation.core.link.flags import RESERVED_BITS
from groundstation.core.link.settings import (
    MAX_AIRCRAFT,
    MIN_FRAME_BYTES,
    SLOW_FRAME_S,
    Address,
    BitRate,
    LinkSettings,
)
from groundstation.transports.endpoint import DEFAULT_BAUD

ModemModel = Literal["mhx-910", "mhx-2400", "mhx-920", "mhx-2420", "mhx-420", "mhx-320", "mhx-1320"]

FLAG_MASKS = (None, 0, *RESERVED_BITS)
FROM_THE_URL = 0


class LinkConfig(LinkSettings, frozen=True, kw_only=True):
    url: str
    bit_rate: BitRate = FROM_THE_URL
    aircraft: Annotated[tuple[Address, ...], Meta(max_length=MAX_AIRCRAFT)] = ()
    radio: ModemModel | None = None

    def __post_init__(self) -> None:
        baud = checked_url(self.url).baud
        if self.bit_rate == FROM_THE_URL:
            force_setattr(self, "bit_rate", baud or DEFAULT_BAUD)
        if baud and self.bit_rate > baud:
            raise ValueError(
                f"bit_rate: the port cannot carry {self.bit_rate} bit/s; set it to {baud} or less"
            )
        if self.flow_control and self.frame_size(SLOW_FRAME_S)[0] > SLOW_FRAME_S:
            raise ValueError(
                f"bit_rate: a 230 ms frame at {self.bit_rate} bit/s holds under {MIN_FRAME_BYTES} bytes; "
                "use a faster link, or set flow_control = false"
            )
        for key in ("lost_data_mask", "resync_mask"):
            if getattr(self, key) not in FLAG_MASKS:
                raise ValueError(f"{key}: it is not a reserved flag bit; use 0x08, 0x10, 0x20, or 0 for none")
        if self.resync_mask and self.resync_mask == self.lost_data_mask:
            raise ValueError("resync_mask: it is the same bit as lost_data_mask; choose another")
        if len(set(self.aircraft)) < len(self.aircraft):
            raise ValueError("aircraft: an address is listed twice; remove one")
