"""The little of u-blox's UBX protocol that a base station needs."""

import struct
from dataclasses import dataclass
from itertools import accumulate
from typing import Final

from groundstation.wire.scanner import INCOMPLETE, INVALID

SYNC: Final = b"\xb5\x62"
_HEADER_SIZE: Final = 6
_CHECKSUM_SIZE: Final = 2
_LARGEST_PAYLOAD: Final = 4096
_ACK_CLASS: Final = 0x05
_VALSET: Final = b"\x06\x8a"
_TMODE3: Final = b"\x06\x71"
_FIXED_MODE: Final = 2
_GEODETIC: Final = 1
# DGPS_POSITION resolves 3 cm and states no accuracy. In tenths of a millimetre.
_ACCURACY: Final = 300


@dataclass(frozen=True, slots=True)
class UbxFrame:
    raw: bytes

    def position_accepted(self) -> bool | None:
        """The receiver's answer to one of `fixed_position_commands`; None for any other frame."""
        if self.raw[2] != _ACK_CLASS or self.raw[_HEADER_SIZE:-_CHECKSUM_SIZE] not in (_VALSET, _TMODE3):
            return None
        return self.raw[3] == 1


def measure_frame(buffer: bytes, start: int) -> int:
    header = buffer[start : start + _HEADER_SIZE]
    if not SYNC.startswith(header[:2]):
        return INVALID
    if len(header) < _HEADER_SIZE:
        return INCOMPLETE
    size: int = struct.unpack_from("<H", header, 4)[0]
    return INVALID if size > _LARGEST_PAYLOAD else _HEADER_SIZE + size + _CHECKSUM_SIZE


def parse_frame(raw: bytes) -> UbxFrame | None:
    sums = list(accumulate(raw[2:-_CHECKSUM_SIZE]))
    return UbxFrame(raw) if raw[-_CHECKSUM_SIZE:] == bytes([sums[-1] & 0xFF, sum(sums) & 0xFF]) else None


def fixed_position_commands(latitude_deg: float, longitude_deg: float, height_m: float) -> list[bytes]:
    """Fixed-position mode, until power-off, at a height above the ellipsoid.

    Generation 9 and later take the first command and the M8P the second; a receiver refuses the
    one it does not know.
    """
    from pyubx2 import SET, SET_LAYER_RAM, TXN_NONE, UBXMessage

    latitude, fine_latitude = _split(latitude_deg * 1e9)
    longitude, fine_longitude = _split(longitude_deg * 1e9)
    height, fine_height = _split(height_m * 1e4)
    settings = [
        ("CFG_TMODE_POS_TYPE", _GEODETIC),
        ("CFG_TMODE_LAT", latitude),
        ("CFG_TMODE_LON", longitude),
        ("CFG_TMODE_HEIGHT", height),
        ("CFG_TMODE_LAT_HP", fine_latitude),
        ("CFG_TMODE_LON_HP", fine_longitude),
        ("CFG_TMODE_HEIGHT_HP", fine_height),
        ("CFG_TMODE_FIXED_POS_ACC", _ACCURACY),
        ("CFG_TMODE_MODE", _FIXED_MODE),
    ]
    older = UBXMessage(
        "CFG",
        "CFG-TMODE3",
        SET,
        rcvrMode=_FIXED_MODE,
        lla=_GEODETIC,
        ecefXOrLat=latitude,
        ecefYOrLon=longitude,
        ecefZOrAlt=height,
        ecefXOrLatHP=fine_latitude,
        ecefYOrLonHP=fine_longitude,
        ecefZOrAltHP=fine_height,
        fixedPosAcc=_ACCURACY,
    )
    return [UBXMessage.config_set(SET_LAYER_RAM, TXN_NONE, settings).serialize(), older.serialize()]


def _split(fine_units: float) -> tuple[int, int]:
    """u-blox takes a value as whole units plus hundredths of one."""
    whole = int(round(fine_units) / 100)
    return whole, round(fine_units) - whole * 100
