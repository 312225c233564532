"""GPS and air data by the SEA command table, from a recording or live. One value comes at a time."""

import math
import re
from collections.abc import Iterator
from typing import Final

import msgspec

from groundstation.formats.feeds.decoder import FeedDecoder, Report, Summary
from groundstation.formats.feeds.sea.framing import FileParser, LiveParser, SeaBuffer, SeaValue
from groundstation.formats.feeds.sea.table import TableOptions, build_table
from groundstation.formats.feeds.summary import (
    NO_POSITION,
    Precedence,
    Recent,
    blank,
    fix_from_satellites,
    height,
    pick,
)
from groundstation.wire.layout import Layout
from groundstation.wire.values import Message

_COMMON: Final = (
    *("ground_speed_mps", "course_deg", "indicated_airspeed_mps", "true_airspeed_mps", "climb_rate_mps"),
    *("roll_deg", "pitch_deg", "yaw_deg", "satellites_tracked", "dop"),
)
_VELOCITY: Final = ("velocity_north_mps", "velocity_east_mps")
_ABOVE_SEA_LEVEL: Final = ("SEA_ALT", "SEA_MALT", "SEA_BALT")
# Where commands give the same quantity, the earlier wins: finer first, and those of guessed scale last.
_PREFERENCE: Final = (
    *("DLAT", "DLON", "ALAT", "ALON", "FLAT", "FLON", "LAT", "LON", "ELAT", "ELON"),
    *(
        "DALT",
        "AALT",
        "FALT",
        "MALT",
        "ALT",
        "BALT",
        "ASPD",
        "SOG",
        "ATRK",
        "COG",
        "GTK",
        "EVL",
        "NVL",
        "GSP",
    ),
    *("UVL", "VVEL", "ROC", "AROLL", "APIT", "AHDG", "ROLL", "PIT", "AZI", "HDT", "HDG"),
)
_RANKS: Final = {f"SEA_{mnemonic}": rank for rank, mnemonic in enumerate(_PREFERENCE)} | {
    "SEA_NVL": _PREFERENCE.index("EVL")
}


class SeaOptions(TableOptions, frozen=True):
    tags: dict[int, int | str] = msgspec.field(default_factory=dict)


class SeaDecoder(FeedDecoder[SeaValue | SeaBuffer, SeaOptions]):
    options_type = SeaOptions

    def __init__(self, options: SeaOptions, scheme: str | None = None) -> None:
        super().__init__(options, scheme)
        self._table = build_table(options)
        self._commands = {tag: _command(tag, name, self._table) for tag, name in options.tags.items()}
        self._precedence = Precedence()
        self._recent = Recent()
        self._has_fix = True

    def make_scanner(self) -> LiveParser:
        return LiveParser() if self.scheme else FileParser()

    def read(self, packet: SeaValue | SeaBuffer, now: float) -> Iterator[Report]:
        if isinstance(packet, SeaValue):
            yield self._read_value(packet, now)
            return
        unmapped = [entry.tag for entry in packet.entries if entry.tag not in self._commands]
        self.counts["entries_with_unmapped_tags"] += len(unmapped)
        yield Report({"type": "SEA_BUFFER", "buffer_time": packet.time, "unmapped_tags": unmapped})
        for tag, size, data in packet.entries:
            if tag not in self._commands or not data:
                continue
            for sample, start in enumerate(range(0, len(data), size)):
                report = self._read_value(SeaValue(self._commands[tag], data[start : start + size]), now)
                report.message.update(buffer_time=packet.time, tag=tag, sample=sample)
                yield report

    def _read_value(self, frame: SeaValue, now: float) -> Report:
        raw = {"command": frame.command, "raw_hex": frame.value.hex()}
        layout = self._table.get(frame.command)
        # Part of a longer value would make a plausible wrong number.
        message = layout.decode(frame.value) if layout and len(frame.value) == layout.size else None
        if message is None:
            if layout:
                self.counts["wrong_size_values"] += 1
            return Report({"type": "SEA_OTHER"} | raw)
        message |= raw
        return Report(message, self._summarise(message, now))

    def _summarise(self, message: Message, now: float) -> Summary:
        if not self._has_fix:
            blank(message, *NO_POSITION)
        fields = pick(message, *_COMMON, *NO_POSITION)
        if "height_m" in message:
            fields |= height(message["height_m"], "msl" if message["type"] in _ABOVE_SEA_LEVEL else "unknown")
        for name in pick(message, *_VELOCITY):
            self._recent.put(name, message[name], now)
            fields |= self._ground_track(now)
        summary = self._precedence.offer(_RANKS.get(message["type"], 0), now, fields)
        for name in pick(summary, *NO_POSITION):
            self._recent.put(name, summary.pop(name), now)
            summary |= self._recent.position(now)
        if "satellites_tracked" in message:
            summary["gps_fix"] = fix_from_satellites(message["satellites_tracked"])
            self._has_fix = summary["gps_fix"] != "none"
            summary |= {} if self._has_fix else NO_POSITION
        return summary

    def _ground_track(self, now: float) -> Summary:
        velocity = self._recent.get(now, *_VELOCITY)
        if velocity is None or None in velocity:
            return {}
        north, east = velocity
        course = math.degrees(math.atan2(east, north)) % 360
        return {"ground_speed_mps": math.hypot(north, east), "course_deg": course}


def _command(tag: int, name: int | str, table: dict[int, Layout]) -> int:
    """A command is named by its number, by its mnemonic, or as the table writes it: "1Bh"."""
    if not 0 < tag <= 0xFFFF:
        raise ValueError(f"tags: {tag} is not a data tag; use 1 to 65535")
    if isinstance(name, str) and re.fullmatch(r"[0-9a-f]{1,2}h|0x[0-9a-f]{1,2}", name.lower()):
        name = int(name.lower().removesuffix("h"), 16)
    for command, layout in table.items():
        if name == command or f"SEA_{name}".upper() == layout.type_name:
            return command
    raise ValueError(f'tags.{tag}: {name!r} is not in the command table; write it like "LAT" or 0x01')
