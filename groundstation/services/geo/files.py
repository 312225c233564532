"""Opens what [terrain] and [boundary] name, for the daemon and for the commands that need none."""

from groundstation.config.geo import BoundaryConfig, TerrainConfig
from groundstation.documents import DocumentError
from groundstation.geo.boundary import Boundary
from groundstation.geo.boundary_files import MAX_FILE_BYTES, read_areas
from groundstation.geo.terrain import Terrain


def open_terrain(config: TerrainConfig) -> Terrain:
    return Terrain(config.directory, config.cache_mb)


def load_boundary(config: BoundaryConfig) -> Boundary:
    """Raises DocumentError, which names the key and the file."""
    areas = []
    if config.file:
        try:
            with config.file.open("rb") as file:
                areas = read_areas(file.read(MAX_FILE_BYTES + 1))
        except OSError as error:
            raise DocumentError(f"boundary.file: {config.file}: {error.strerror}") from None
        except DocumentError as error:
            raise DocumentError(f"boundary.file: {config.file}: {error}") from None
    return Boundary(areas, config.floor_m, config.ceiling_m, config.ceiling_agl_m)
