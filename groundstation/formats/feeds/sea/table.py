"""The SEA GPS command table: how each command's value is encoded, converted to degrees and SI units."""

from typing import Annotated, Final, Literal

import msgspec

from groundstation.formats.feeds.decoder import Options
from groundstation.formats.feeds.sea.values import (
    BinaryTime,
    Coordinate,
    SignAndMagnitude,
    TextDate,
    TextTime,
)
from groundstation.wire.fields import ByteOrder, Field, Hex
from groundstation.wire.layout import Layout
from groundstation.wire.units import DEGREES_PER_RADIAN
from groundstation.wire.values import Number, Scalar

_FOOT: Final = 0.3048
_NAUTICAL_MILE: Final = 1852
_KNOT: Final = _NAUTICAL_MILE / 3600
_MILLIARCSECOND: Final = 1 / 3_600_000


class TableOptions(Options, frozen=True):
    byte_order: ByteOrder = "big"
    reverse_patterns: bool = False
    gsp_divisor: Literal[10, 100] = 10
    alt_divisor: Literal[10, 100] = 10
    malt_divisor: Literal[10, 100] = 10
    minute_fraction_divisor: Annotated[int, msgspec.Meta(ge=1)] = 10_000


def build_table(options: TableOptions) -> dict[int, Layout]:
    """Layouts by command number. Each message's type is SEA_ and the row's mnemonic."""
    order, reverse = options.byte_order, options.reverse_patterns

    def row(mnemonic: str, *fields: Field | Scalar) -> Layout:
        return Layout(*fields, type_name=f"SEA_{mnemonic}", byte_order=order)

    def coordinate(name: str, size: int, limit: int) -> Coordinate:
        divisor = options.minute_fraction_divisor
        return Coordinate(name, size, limit=limit, reverse=reverse, order=order, fraction_divisor=divisor)

    def signed(name: str, scale: float) -> SignAndMagnitude:
        return SignAndMagnitude(name, 4, scale=scale, order=order)

    return {
        0x01: row("LAT", coordinate("latitude_deg", 4, 90)),
        0x02: row("LON", coordinate("longitude_deg", 4, 180)),
        0x03: row("IAS", Number("indicated_airspeed_mps", "u16", _KNOT / 10)),
        0x04: row("MSA", Number("minimum_safe_altitude_m", "u16", 100 * _FOOT)),
        0x06: row("DRFA", Number("drift_angle_deg", "i16", 0.1)),
        0x07: row("TSS", Number("solution_age_s", "u16", 0.1)),
        0x08: row("SOG", Number("ground_speed_mps", "i32", _KNOT / 100)),
        0x09: row("GSP", Number("ground_speed_mps", "u16", _KNOT / options.gsp_divisor)),
        0x0A: row("MESA", Number("minimum_enroute_altitude_m", "u16", 100 * _FOOT)),
        0x0B: row("GTK", Number("course_deg", "u16", 0.1)),
        0x0C: row("ROT", Number("turn_rate_dps", "i16", 0.1)),
        0x0D: row("MGV", signed("magnetic_variation_deg", 0.1)),
        0x0E: row("OAT", Number("outside_air_temperature_c", "i16", 0.1)),
        0x0F: row("TAT", Number("true_air_temperature_c", "i16", 0.1)),
        0x10: row("FLAT", Number("latitude_deg", "f32", DEGREES_PER_RADIAN)),
        0x11: row("FLON", Number("longitude_deg", "f32", DEGREES_PER_RADIAN)),
        0x12: row("FALT", Number("height_m", "f32", _FOOT)),
        0x13: row(
            "RTIM",
            Number("gps_time_of_week_s", "f32"),
            Number("gps_week", "i16"),
            Number("utc_offset_s", "f32"),
        ),
        0x14: row("EVL", Number("velocity_east_mps", "f32")),
        0x15: row("NVL", Number("velocity_north_mps", "f32")),
        0x16: row("UVL", Number("climb_rate_mps", "f32")),
        0x17: row("STIM", TextTime("time_of_day", 10)),
        0x18: row("ELAT", coordinate("latitude_deg", 8, 90)),
        0x19: row("ELON", coordinate("longitude_deg", 8, 180)),
        0x1A: row("EPE", Number("position_error_m", "u16", _NAUTICAL_MILE / 10)),
        0x1B: row("ALT", Number("height_m", "i32", _FOOT / options.alt_divisor)),
        0x1C: row("PALT", Number("pressure_altitude_m", "i32", _FOOT / 10)),
        0x1D: row("BALT", Number("height_m", "i32", _FOOT / 10)),
        0x1E: row("HDT", Number("yaw_deg", "u16")),
        0x1F: row("HDM", Number("compass_deg", "u16")),
        0x20: row("HDG", Number("yaw_deg", "u16", 0.1)),
        0x21: row("TAS", Number("true_airspeed_mps", "u16", _KNOT / 10)),
        0x22: row("WDR", Number("wind_from_deg", "u16", 0.1)),
        0x23: row("WSP", Number("wind_speed_mps", "u16", _KNOT / 10)),
        0x24: row("WR1", Number("warning_codes", "u16")),
        0x25: row("WR2", Number("warning_codes", "u16")),
        0x26: row("STA", Number("health_status", "u16")),
        0x27: row("SDAT", TextDate("date", 10)),
        0x28: row("ROC", signed("climb_rate_mps", _FOOT / 600)),
        0x29: row("DROC", signed("desired_climb_rate_mps", _FOOT / 600)),
        0x2A: row("VEFP", signed("profile_error_m", _FOOT / 10)),
        0x2B: row("VAEFP", signed("profile_angle_error_deg", 0.1)),
        0x2C: row("DOP", Number("dop", "u16", 0.1)),
        0x2D: row("VVEL", Number("climb_rate_mps", "i16", 0.1)),
        0x2E: row("STC", Number("satellites_tracked", "u16")),
        0x2F: row("MALT", Number("height_m", "i32", 1 / options.malt_divisor)),
        **{0x30 + index: row(f"R{7 + index:02}", Hex("record_hex", 20)) for index in range(8)},
        0x38: row("FIX1", Number("time_of_fix_s", "f32")),
        0x39: row("FIX2", Number("time_of_fix_s", "f32")),
        0x3A: row("XVEL", Number("velocity_x_mps", "f32")),
        0x3B: row("YVEL", Number("velocity_y_mps", "f32")),
        0x3C: row("ZVEL", Number("velocity_z_mps", "f32")),
        0x3D: row("FIX3", Number("time_of_fix_s", "f32")),
        0x3E: row("FIX4", Number("time_of_fix_s", "f64")),
        0x3F: row("ROLL", Number("roll_deg", "f32")),
        0x40: row("PIT", Number("pitch_deg", "f32")),
        0x41: row("AZI", Number("yaw_deg", "f32")),
        0x42: row("DLAT", Number("latitude_deg", "f64", DEGREES_PER_RADIAN)),
        0x43: row("DLON", Number("longitude_deg", "f64", DEGREES_PER_RADIAN)),
        0x44: row("DALT", Number("height_m", "f64")),
        0x45: row("FIX5", Number("time_of_fix_s", "f32")),
        0x46: row("COG", Number("course_deg", "i32", 0.01)),
        0x47: row("TIME", BinaryTime("time_of_day", 4, reverse=reverse)),
        0x48: row("ETIM", TextTime("time_of_day", 14)),
        0x49: row("ETSS", Number("solution_age_s", "i32", 0.001)),
        0x50: row("ATOV", Number("time_of_validity_s", "f64")),
        0x51: row("AROLL", Number("roll_deg", "i16", 0.01)),
        0x52: row("APIT", Number("pitch_deg", "i16", 0.01)),
        0x53: row("AHDG", Number("yaw_deg", "u16", 0.01)),
        0x54: row("ALAT", Number("latitude_deg", "i32", _MILLIARCSECOND)),
        0x55: row("ALON", Number("longitude_deg", "i32", _MILLIARCSECOND)),
        0x56: row("AALT", Number("height_m", "i32", 0.01)),
        0x57: row("ASPD", Number("ground_speed_mps", "u16", 0.01)),
        0x58: row("ATRK", Number("course_deg", "u16", 0.01)),
        0x59: row("ALAC", Number("accel_x_mps2", "i16", 1 / 2000)),
        0x5A: row("ATAC", Number("accel_y_mps2", "i16", 1 / 2000)),
        0x5B: row("ADAC", Number("accel_z_mps2", "i16", 1 / 2000)),
        0xFE: row("COUNTER", Number("activity_count", "u32")),
        0xFF: row("ERROR", Number("receive_error_count", "u32")),
    }
