"""The ids under which other programs know this station and its vehicles. They outlast a restart."""

import zlib
from collections.abc import Container
from typing import Annotated, Final

import msgspec
from msgspec import Meta

from groundstation.core.events import Topic

VERSION: Final = 1
# MAVSDK calls itself 245, and ground stations use the numbers above that.
LAST_SYSTEM_ID: Final = 244


class _Saved(msgspec.Struct):
    version: int
    station_id: Annotated[str, Meta(pattern=r"^[0-9A-Za-z]{1,32}\Z")]
    system_ids: dict[str, Annotated[int, Meta(ge=1, le=LAST_SYSTEM_ID)]]


class OutputIds:
    def __init__(self, station_id: str, system_ids: dict[str, int] | None = None) -> None:
        self.station_id = station_id
        # The oldest comes first.
        self.system_ids = system_ids or {}
        self.changed: Topic[[]] = Topic()

    @classmethod
    def decode(cls, text: str) -> "OutputIds":
        """Raises ValueError naming what is wrong."""
        try:
            saved = msgspec.json.decode(text, type=_Saved)
        except (msgspec.DecodeError, RecursionError) as error:
            raise ValueError(str(error)) from None
        if saved.version != VERSION:
            raise ValueError(f"it has format version {saved.version}, and this release reads {VERSION}")
        if len(set(saved.system_ids.values())) < len(saved.system_ids):
            raise ValueError("two vehicles have the same system id")
        return cls(saved.station_id, saved.system_ids)

    def encode(self) -> bytes:
        return (
            msgspec.json.format(msgspec.json.encode(_Saved(VERSION, self.station_id, self.system_ids)))
            + b"\n"
        )

    def system_id(self, vehicle_id: str, in_use: Container[str]) -> int | None:
        """Only when all are taken does a vehicle that is no longer `in_use` give up its own."""
        ids = self.system_ids
        if vehicle_id not in ids:
            if len(ids) == LAST_SYSTEM_ID:
                if (gone := next((each for each in ids if each not in in_use), None)) is None:
                    return None
                del ids[gone]
            taken, wanted = set(ids.values()), _preferred(vehicle_id)
            numbers = (*range(wanted, LAST_SYSTEM_ID + 1), *range(1, wanted))
            ids[vehicle_id] = next(each for each in numbers if each not in taken)
            self.changed.publish()
        return ids[vehicle_id]


def _preferred(vehicle_id: str) -> int:
    """The last digits of a Piccolo's address, so that an operator can tell which it is."""
    endings = (int(vehicle_id) % 1000, int(vehicle_id) % 100) if vehicle_id.isdecimal() else ()
    scattered = zlib.crc32(vehicle_id.encode()) % LAST_SYSTEM_ID + 1
    return next((each for each in endings if 1 <= each <= LAST_SYSTEM_ID), scattered)
