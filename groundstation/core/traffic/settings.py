"""What the [traffic] section says about the alarm."""

from typing import Annotated

from msgspec import Meta, Struct


class TrafficSettings(Struct, frozen=True, forbid_unknown_fields=True, kw_only=True):
    own_transponders: Annotated[tuple[str, ...], Meta(max_length=256)] = ()
    # 2000 ft and 250 ft: the usual meaning of "well clear" for a small unmanned aircraft.
    separation_m: Annotated[float, Meta(ge=50, le=20_000)] = 610.0
    vertical_separation_m: Annotated[float, Meta(ge=10, le=3000)] = 76.0
    look_ahead_s: Annotated[float, Meta(ge=5, le=120)] = 60.0
