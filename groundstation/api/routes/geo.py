"""The boundary and the terrain, for drawing."""

from bisect import bisect_right
from itertools import accumulate, pairwise
from typing import Annotated, Final

from msgspec import Meta

from groundstation import schema
from groundstation.api.parsing import Input
from groundstation.api.problems import Problem
from groundstation.api.routing import V1, Call, Routes
from groundstation.geo.sphere import Place, bearing_deg, distance_m, moved
from groundstation.geo.tiles import HeightAt
from groundstation.transports.threads import in_thread

MAX_PATH_M: Final = 2_000_000
_NUMBER: Final = r"-?[0-9]{1,3}(\.[0-9]{1,20})?"

routes: Final = Routes()


class Path(Input):
    path: Annotated[
        str,
        Meta(
            pattern=f"^{_NUMBER},{_NUMBER}(;{_NUMBER},{_NUMBER})*$", description="lat,lon;lat,lon and so on"
        ),
    ]
    samples: Annotated[int, Meta(ge=2, le=1000)] = 200


@routes.add("GET", V1 + "/boundary", returns=schema.Boundary)
async def get_boundary(call: Call) -> object:
    """The range and its keep-out areas, floor and ceilings. Without a [boundary] there are none."""
    boundary = call.context.station.boundary
    areas = await call.context.pacer.encode_each(
        boundary.areas, lambda area: {"name": area.name, "keep_out": area.keep_out, "rings": area.rings}
    )
    heights = {name: getattr(boundary, name) for name in ("floor_m", "ceiling_m", "ceiling_agl_m")}
    return {"areas": areas, **heights}


@routes.add("GET", V1 + "/terrain", returns=schema.Terrain)
async def get_terrain(call: Call, query: Path) -> object:
    """The terrain's height above sea level at one place, or at even steps along a path."""
    path = [Place(*map(float, pair.split(","))) for pair in query.path.split(";")]
    if any(abs(latitude) > 90 or abs(longitude) > 180 for latitude, longitude in path):
        raise Problem(422, "invalid", "in the query: path: a place is not on the Earth; latitude comes first")
    terrain = call.context.hub.terrain
    async with call.context.thread_turn:
        points = await in_thread(lambda: _sample(path, query.samples, terrain))
    return {"available": terrain is not None, "points": points}


def _sample(path: list[Place], samples: int, terrain: HeightAt | None) -> list[schema.TerrainPoint]:
    starts_m = [0.0, *accumulate(distance_m(*leg) for leg in pairwise(path))]
    if starts_m[-1] > MAX_PATH_M:
        raise Problem(422, "invalid", f"in the query: path: it is longer than {MAX_PATH_M // 1000} km")
    points: list[schema.TerrainPoint] = []
    for step in range(samples if starts_m[-1] else 1):
        along_m = starts_m[-1] * step / (samples - 1)
        leg = bisect_right(starts_m, along_m) - 1
        place = path[leg]
        if leg + 1 < len(path):
            place = moved(place, bearing_deg(place, path[leg + 1]), along_m - starts_m[leg])
        ground_m = terrain(*place) if terrain else None
        points.append(
            {
                "distance_m": round(along_m, 1),
                "latitude_deg": round(place.latitude_deg, 7),
                "longitude_deg": round(place.longitude_deg, 7),
                "ground_m": None if ground_m is None else round(ground_m, 1),
            }
        )
    return points
