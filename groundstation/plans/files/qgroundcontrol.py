"""QGroundControl's .plan."""

import json
import reprlib
from collections.abc import Sequence
from typing import Annotated, Any, Final, Literal

import msgspec

from groundstation.documents import DocumentError
from groundstation.piccolo.messages import Message
from groundstation.plans.files import mission
from groundstation.plans.files.draft import Draft

_GENERIC_FIRMWARE, _FIXED_WING = 0, 1
# QGroundControl's own names for the datum, which it shows beside a height.
_ALTITUDE_MODES: Final = {mission.FRAME_SEA_LEVEL: 2, mission.FRAME_GROUND: 4}
_MIXED_ALTITUDE_MODES: Final = 0


class _Simple(msgspec.Struct, rename="camel", tag="SimpleItem"):
    command: int
    frame: int
    params: Annotated[list[float | None], msgspec.Meta(min_length=4, max_length=7)]
    do_jump_id: int | None = None
    # Early versions kept the last three params here.
    coordinate: list[float | None] = []


class _Transects(msgspec.Struct, rename="pascal"):
    items: list[_Simple] = []


class _Complex(msgspec.Struct, rename="camel", tag="ComplexItem"):
    complex_item_type: str = ""
    transects: _Transects | None = msgspec.field(default=None, name="TransectStyleComplexItem")


class _Mission(msgspec.Struct, rename="camel"):
    items: list[_Simple | _Complex]
    planned_home_position: tuple[float | None, float | None, float | None] = (None, None, None)
    cruise_speed: float | None = None


class _Plan(msgspec.Struct, rename="camel"):
    file_type: Literal["Plan"]
    mission: _Mission
    version: Literal[1] = 1
    geo_fence: dict[str, Any] = {}
    rally_points: dict[str, Any] = {}


def is_plan(document: Any) -> bool:
    return isinstance(document, dict) and "fileType" in document and "waypoints" not in document


def read(document: Any) -> Draft:
    try:
        # Scripts write 16.0 for a command.
        plan = msgspec.convert(document, _Plan, strict=False)
    except (msgspec.ValidationError, UnicodeError) as error:
        raise DocumentError(f"not a QGroundControl plan that can be read: {str(error)[:300]}") from None
    draft = Draft("plan", home_altitude_m=plan.mission.planned_home_position[2])
    items = []
    for number, each in enumerate(plan.mission.items, 1):
        if isinstance(each, _Simple):
            items.append(_item(f"item {number}", each))
        elif each.transects and each.transects.items:
            items += [
                _item(f"item {number}.{part}", inner) for part, inner in enumerate(each.transects.items, 1)
            ]
        else:
            kind = reprlib.repr(each.complex_item_type)
            draft.unsupported.append(f"item {number}: {kind}, whose waypoints are not in the file")
    mission.add_mission(draft, items, plan.mission.cruise_speed)
    if any(plan.geo_fence.get(shapes) for shapes in ("polygons", "polygon", "circles")):
        draft.warnings.append("the geofence is not uploaded; to watch it, give this file as the boundary")
    if plan.rally_points.get("points"):
        draft.warnings.append("the rally points are not uploaded; a Piccolo has a lost-link waypoint instead")
    return draft


def _item(place: str, item: _Simple) -> mission.Item:
    params = item.params + item.coordinate if len(item.params) == 4 else item.params
    if len(params) != 7:
        raise DocumentError(f"{place}: it has {len(params)} params, where 7 are needed")
    return mission.Item(place, item.do_jump_id, item.command, item.frame, params)


def write(waypoints: Sequence[Message]) -> str:
    home = [waypoints[0]["latitude_deg"], waypoints[0]["longitude_deg"], 0] if waypoints else [0, 0, 0]
    document = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "groundstation",
        "mission": {
            "version": 2,
            "firmwareType": _GENERIC_FIRMWARE,
            "vehicleType": _FIXED_WING,
            "globalPlanAltitudeMode": _MIXED_ALTITUDE_MODES,
            "plannedHomePosition": home,
            "items": [_written(item) for item in mission.to_items(waypoints)],
        },
        "geoFence": {"version": 2, "polygons": [], "circles": []},
        "rallyPoints": {"version": 2, "points": []},
    }
    return json.dumps(document, indent=2) + "\n"


def _written(item: mission.Item) -> dict[str, Any]:
    fields: dict[str, Any] = {
        "type": "SimpleItem",
        "doJumpId": item.number,
        "command": item.command,
        "frame": item.frame,
        "params": item.params,
        "autoContinue": True,
    }
    if mode := _ALTITUDE_MODES.get(item.frame):
        fields |= {"Altitude": item.params[-1], "AltitudeMode": mode, "AMSLAltAboveTerrain": None}
    return fields
