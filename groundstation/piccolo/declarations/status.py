"""SYSTEM_STATUS_HI_RES and SYSTEM_STATUS_LO_RES: 30 common bytes, then in the long form one target a loop."""

from collections.abc import Callable, Sequence
from functools import cache

from groundstation.piccolo.catalogue import PacketType
from groundstation.piccolo.declarations.common import (
    ACTIONS,
    ASSIST_MODES,
    BAD_RAILS,
    FAULTS,
    KILLERS,
    LATER_ASSIST_MODES,
    LOOP_CONTROLS,
    LOOP_LIMITS,
    LOOP_STATES,
    LOOPS,
    NAVIGATION_HEALTH,
    POWER,
    SENSOR_BIASES,
    coarse_position,
    flags,
    numbers,
    position,
)
from groundstation.piccolo.declarations.later.status import ADDED_VALUES, read_additions
from groundstation.wire.fields import Array, Bits, Field, Pad
from groundstation.wire.layout import Layout
from groundstation.wire.values import Choice, Flag, Message, MessageError, Number, Scalar

_LOOP_COUNT_AT = 20
_SMALLEST_LONG_SIZE = 44

_COMMON: list[Field | Scalar] = [
    *POWER,
    Bits("u8", *flags(BAD_RAILS)),
    Number("board_temperature_c", "i8"),
    Bits("u8", *flags("external_imu external_gps external_air_data external_magnetometer")),
    Bits(
        "u16",
        *flags(NAVIGATION_HEALTH),
        Number("navigation_mode", "u4", doc="The ICD gives two different lists of meanings."),
    ),
    Bits("u8", Number("novatel_solution_status", "u5"), Number("novatel_ins_status", "u3")),
    Number("novatel_solution_type", "u8"),
    Pad(1),
    Number("rssi_dbm", "i8"),
    Number("vswr", "u8", 0.02, null=0),
    LOOP_CONTROLS,
    Bits("u16", *flags(LOOP_LIMITS)),
    Bits("u8", 4, Number("loop_count", "u4")),
    Bits(
        "u8",
        Flag("autopilot_on", doc="False under manual control."),
        Choice("assist_mode", "u2", ASSIST_MODES),
        Number("mode_number", "u5"),
    ),
    Bits("u16", 1, *flags(ACTIONS), Number("brakes_percent", "u7")),
    Bits("u8", *flags(f"{FAULTS} {KILLERS}")),
    Pad(1),
    Bits("u16", Choice("tracker_loop", "u2", LOOP_STATES), *numbers("waypoint_from waypoint_to", "u7")),
    Bits("u16", Flag("orbiting"), Number("eta_s", "u15", doc="To the waypoint, or left of a timed orbit.")),
]
_SHORT = Layout(*_COMMON, Pad(2))
_COMMON_SIZE = Layout(*_COMMON).size

_FILTER: list[Field | Scalar] = [
    *SENSOR_BIASES,
    *numbers("mag_x_bias_mgauss mag_y_bias_mgauss mag_z_bias_mgauss", "i8"),
    Pad(1),
    *numbers("horizontal_sigma_m vertical_sigma_m", "f16"),
]


class _Status(PacketType):
    def __init__(self, type_id: int, name: str, track: Sequence[Field | Scalar], target_storage: str) -> None:
        target = Number("loop_targets", target_storage, doc="As sent: the controller's own units, radians.")
        self._long: Callable[[int], Layout] = cache(
            lambda loops: Layout(*_COMMON, *_FILTER, *track, Array(target, loops))
        )
        everything = Layout(*_COMMON, *_FILTER, *track)
        everything.values["loop_targets"] = Array(target, len(LOOPS), variable=True)
        self._long_only = everything.values.keys() - _SHORT.values.keys()
        self._later_only = [name for name in ADDED_VALUES if name not in everything.values]
        everything.values |= {name: ADDED_VALUES[name] for name in self._later_only}
        doc = (
            "Health, modes and failures. The fields from roll_rate_bias_dps to loop_targets come only in the "
            "long form. Those after them come from later firmware, as far as its packet reaches."
        )
        super().__init__(type_id, name, doc, everything, report_only=True)

    def decode(self, payload: bytes, uplink: bool) -> Message | None:
        layout, loops = _SHORT, None
        if len(payload) >= _SMALLEST_LONG_SIZE:
            count = payload[_LOOP_COUNT_AT] & 0x0F
            if len(payload) >= self._long(count).size:
                layout, loops = self._long(count), count
        if (fields := layout.decode(payload)) is None:
            return None
        message, end = {"type": self.name, **fields}, layout.size
        # A long form that is too short for its loops has no room for additions.
        if len(payload) > end and (loops is not None or len(payload) < _SMALLEST_LONG_SIZE):
            message["assist_mode"] = LATER_ASSIST_MODES[ASSIST_MODES.index(message["assist_mode"])]
            added, end = read_additions(payload, _COMMON_SIZE if loops is None else end, loops)
            message |= added
        return message | {"extra_hex": payload[end:].hex()} if payload[end:] else message

    def pack(self, form: Layout, message: Message, report: bool) -> bytes:
        if later := next((name for name in self._later_only if name in message), None):
            raise MessageError(f"{later}: is only read, never built")
        if self._long_only.isdisjoint(message):
            return _SHORT.pack(message, report)
        loops = len(form.values["loop_targets"].raw_from(message, report))
        return self._long(loops).pack(message | {"loop_count": loops}, report)


TYPES = (
    _Status(
        71,
        "SYSTEM_STATUS_HI_RES",
        [
            *position("track_start_"),
            Pad(1),
            Number("track_start_altitude_m", "u24", 0.01, offset=-1000),
            *position("track_end_"),
            Pad(1),
            Number("track_end_altitude_m", "u24", 0.01, offset=-1000),
        ],
        "f32",
    ),
    _Status(
        72,
        "SYSTEM_STATUS_LO_RES",
        [
            *numbers("track_start_altitude_m track_end_altitude_m", "u16", 0.5, offset=-1000),
            *coarse_position("track_start_"),
            *coarse_position("track_end_"),
        ],
        "f16",
    ),
)
