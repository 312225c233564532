"""The names of each controller's modes and loops. They go by controller and version, not by firmware."""

from functools import lru_cache
from typing import Final, NamedTuple

from groundstation.wire.units import DEGREES_PER_RADIAN


class Loop(NamedTuple):
    """`suffix` ends the name of its target in a status. `scale` turns the value on the wire into `unit`."""

    suffix: str
    unit: str
    limits: tuple[float, float] | None
    scale: float = 1


_SPEED: Final = Loop("mps", "m/s", (0, 235))
_TILT: Final = Loop("deg", "degrees", (-90, 90), DEGREES_PER_RADIAN)
_BEARING: Final = Loop("deg", "degrees", (0, 360), DEGREES_PER_RADIAN)
_DISTANCE: Final = Loop("m", "m", None)
UNNAMED_LOOP: Final = Loop("", "the controller's own unit", None)
LOOP_UNITS: Final = {
    **dict.fromkeys(("airspeed", "ground_speed", "speed"), _SPEED),
    "altitude": Loop("m", "m", (-1000, 32767)),
    **dict.fromkeys(("bank", "flaps", "roll", "pitch"), _TILT),
    **dict.fromkeys(("heading", "course"), _BEARING),
    "vertical_rate": Loop("mps", "m/s", (-235, 235)),
    "turn_rate": Loop("dps", "degrees a second", (-180, 180), DEGREES_PER_RADIAN),
    **dict.fromkeys(("x_position", "y_position"), _DISTANCE),
}
_POSITIONS: Final = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth")

_FIXED_WING_LOOPS: Final = "airspeed altitude bank flaps heading vertical_rate"
_ROTOR_LOOPS: Final = "altitude ground_speed course roll pitch heading"
_FIRST_HELICOPTER_LOOPS: Final = "altitude heading roll pitch x_position y_position"
_LOOPS: Final[dict[str | None, str]] = {
    # With no controller known, and for the legacy one, the ICD's names are all that there is to go by.
    **dict.fromkeys((None, "legacy_fixed_wing", "fixed_wing_gen2"), _FIXED_WING_LOOPS),
    "fixed_wing_gen3": f"{_FIXED_WING_LOOPS} pitch",
    **dict.fromkeys(("neural_net_helicopter", "pid_helicopter", "multirotor"), _ROTOR_LOOPS),
    "lighter_than_air": "airspeed altitude turn_rate heading vertical_rate pitch",
    "boat": "speed course turn_rate",
    "navigator": "altitude speed heading",
}
_FIRST_VERSION_LOOPS: Final = {
    "fixed_wing_gen2": "airspeed altitude bank flaps",
    **dict.fromkeys(("neural_net_helicopter", "pid_helicopter"), _FIRST_HELICOPTER_LOOPS),
}

_FLIGHT: Final = "prelaunch transition liftoff climbout flying landing"
_APPROACH: Final = "final_approach short_final touchdown rollout"
ICD_MODES: Final = tuple(f"{_FLIGHT} {_APPROACH}".split())
_HOVER_LANDING: Final = "landing final_approach initial_descent final_hover final_descent touchdown"
_ROTOR_FLIGHT: Final = "prelaunch spinup liftoff climbout flying"
_ROTOR_LANDING: Final = (
    "landing descent_1 approach vision_landing final_approach hold descent_2 ground_check spindown"
)
_BLIND_LANDING: Final = _ROTOR_LANDING.replace(" vision_landing", "")
_DESCENTS: Final = "emergency_descent fixed_attitude_descent"
_AUTOROTATION: Final = "autorotation_high autorotation_low"
_FLARES: Final = "autorotation_flare_1 autorotation_glide autorotation_flare_2 autorotation_descent"

# Each list of modes, with the versions of each controller that have it.
MODE_LISTS: Final[dict[str, dict[str, tuple[int, ...]]]] = {
    " ".join(ICD_MODES): {
        "fixed_wing_gen2": (0, 1, 2, 3, 4, 5),
        "fixed_wing_gen3": (0, 1, 2),
        "lighter_than_air": (1,),
    },
    f"{_FLIGHT} downwind base {_APPROACH} final_touch_and_go short_touch_and_go touch_and_go": {
        "fixed_wing_gen2": (7, 8, 10, 11, 12),
        "fixed_wing_gen3": (3, 4, 6, 7, 8),
    },
    f"prelaunch transition spinup liftoff climbout flying {_HOVER_LANDING}": {
        "neural_net_helicopter": (0, 1),
        "pid_helicopter": (0, 1),
    },
    f"{_ROTOR_FLIGHT} {_HOVER_LANDING} spindown": {"neural_net_helicopter": (2,)},
    f"prelaunch spinup manual_spinup liftoff climbout flying {_HOVER_LANDING} "
    "manual_touchdown ground_check spindown": {
        "neural_net_helicopter": (3, 4, 5, 6),
        "pid_helicopter": (2, 4, 5),
    },
    f"{_ROTOR_FLIGHT} emergency landing final hold descent ground_check spindown": {
        "neural_net_helicopter": (7, 8, 9, 10),
        "pid_helicopter": (6, 7),
    },
    f"{_ROTOR_FLIGHT} emergency {_DESCENTS} {_AUTOROTATION} {_ROTOR_LANDING}": {
        "neural_net_helicopter": (11,),
        "multirotor": (4, 5, 6, 7),
    },
    f"{_ROTOR_FLIGHT} emergency_stop {_DESCENTS} {_FLARES} {_ROTOR_LANDING}": {
        "neural_net_helicopter": (12,),
        "pid_helicopter": (8,),
    },
    f"{_ROTOR_FLIGHT} emergency {_AUTOROTATION} {_BLIND_LANDING}": {"multirotor": (0,)},
    f"{_ROTOR_FLIGHT} emergency emergency_descent {_AUTOROTATION} {_BLIND_LANDING}": {"multirotor": (1, 2)},
    f"{_ROTOR_FLIGHT} emergency {_DESCENTS} {_AUTOROTATION} {_BLIND_LANDING}": {"multirotor": (3,)},
    f"{_ROTOR_FLIGHT} emergency {_DESCENTS} {_FLARES} {_ROTOR_LANDING}": {"multirotor": (8,)},
    "prelaunch flying": {"lighter_than_air": (0,)},
    "prelaunch sailing": {"boat": (0,)},
    "prelaunch launch sailing approach recovery": {"boat": (1,)},
}
_MODES: Final[dict[tuple[str | None, int | None], tuple[str, ...]]] = {
    (controller, version): tuple(names.split())
    for names, users in MODE_LISTS.items()
    for controller, versions in users.items()
    for version in versions
}


def mode_names(controller: str | None, version: int | None) -> tuple[str, ...]:
    """In order from mode 0, which is prelaunch in every list and so is named whatever the controller."""
    return _MODES.get((controller, version), ("prelaunch",))


@lru_cache(maxsize=64)
def loop_names(controller: str | None, version: int | None) -> tuple[str, ...]:
    """All eight loops in order. One whose job is not known is named by its position."""
    listed = _LOOPS.get(controller, "")
    names = (_FIRST_VERSION_LOOPS.get(controller or "", listed) if version == 0 else listed).split()
    return (*names, *_POSITIONS[len(names) :])
