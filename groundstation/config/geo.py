"""The [terrain] and [boundary] sections."""

from pathlib import Path
from typing import Annotated

from msgspec import Meta

from groundstation.config.section import Section

Height = Annotated[float, Meta(ge=-1000, le=32_767)]


class TerrainConfig(Section, frozen=True):
    directory: Path
    # The least holds one tile of the finest kind.
    cache_mb: Annotated[float, Meta(ge=27, le=100_000)] = 128.0


class BoundaryConfig(Section, frozen=True):
    file: Path | None = None
    floor_m: Height | None = None
    ceiling_m: Height | None = None
    ceiling_agl_m: Annotated[float, Meta(gt=0, le=32_767)] | None = None

    def __post_init__(self) -> None:
        if all(getattr(self, key) is None for key in self.__struct_fields__):
            raise ValueError("file: missing; add it, or a floor_m, ceiling_m or ceiling_agl_m")
        if self.floor_m is not None and self.ceiling_m is not None and self.floor_m >= self.ceiling_m:
            raise ValueError("floor_m: it is not below ceiling_m; both are metres above sea level")
