"""ArduPilot's flight modes, whose numbers mean different things on each kind of vehicle."""

from typing import Final


def _numbered(names: str) -> dict[int, str]:
    """Names count from 0; a dash is a number not in use."""
    return {number: name for number, name in enumerate(names.split()) if name != "-"}


_PLANE: Final = _numbered(
    "manual circle stabilize training acro fbwa fbwb cruise autotune - auto rtl loiter takeoff avoid_adsb "
    "guided initializing qstabilize qhover qloiter qland qrtl qautotune qacro thermal "
    "loiter_alt_qland autoland"
)
_COPTER: Final = _numbered(
    "stabilize acro alt_hold auto guided loiter rtl circle - land - drift - sport flip autotune pos_hold "
    "brake throw avoid_adsb guided_nogps smart_rtl flow_hold follow zigzag system_id autorotate auto_rtl "
    "turtle"
)
_ROVER: Final = _numbered(
    "manual acro - steering hold loiter follow simple dock circle auto rtl smart_rtl - - guided initializing"
)
_SUB: Final = _numbered(
    "stabilize acro alt_hold auto guided - - circle - surface - - - - - - pos_hold - - manual motor_detect "
    "surftrak"
)

# VTOL aircraft run the plane firmware, helicopters the copter's and boats the rover's.
_BY_MAV_TYPE: Final = {
    **dict.fromkeys((1, 16, *range(19, 26)), _PLANE),
    **dict.fromkeys((2, 3, 4, 13, 14, 15, 29, 35, 43), _COPTER),
    **dict.fromkeys((10, 11), _ROVER),
    12: _SUB,
}


def mode_name(mav_type: int, number: int) -> str | None:
    return _BY_MAV_TYPE.get(mav_type, {}).get(number)
