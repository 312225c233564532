"""RTCM 2: 30-bit words with GPS parity, carried six bits to a byte."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from groundstation.formats.dgps.constellations import Constellation

PREAMBLE = 0x66
WORD_BITS = 30
_DATA_MASK = 0xFFFFFF
_HEADER_WORDS = 2
_REFERENCE_POSITION = 3
_TEXT = 16
_RANGE_CORRECTIONS = (1, 9)
_PARTIAL_SETS = (9, 34)
_STATION_MESSAGES = (3, 22, 23, 24, 32)
# These go by epochs: a word for the time, then two for each satellite, which begin with three flags.
OBSERVATIONS = (18, 19, 20, 21)
_FIRST_SATELLITE = _HEADER_WORDS + 1
_MORE_FOLLOWS, _IS_GLONASS = 1 << 23, 1 << 21
# A type of observation serves both constellations, so it is kept or left out as GPS is.
CONSTELLATIONS: dict[int, Constellation] = {
    **dict.fromkeys((1, 2, 9, *OBSERVATIONS), "GPS"),
    **dict.fromkeys((31, 34), "GLONASS"),
}

# One row a parity bit: the bit it carries over from the word before, and the data bits it covers.
_PARITY_TERMS = (
    (29, (1, 2, 3, 5, 6, 10, 11, 12, 13, 14, 17, 18, 20, 23)),
    (30, (2, 3, 4, 6, 7, 11, 12, 13, 14, 15, 18, 19, 21, 24)),
    (29, (1, 3, 4, 5, 7, 8, 12, 13, 14, 15, 16, 19, 20, 22)),
    (30, (2, 4, 5, 6, 8, 9, 13, 14, 15, 16, 17, 20, 21, 23)),
    (30, (1, 3, 5, 6, 7, 9, 10, 14, 15, 16, 17, 18, 21, 22, 24)),
    (29, (3, 5, 6, 8, 9, 10, 11, 13, 15, 19, 22, 23, 24)),
)
_PARITY_MASKS = tuple(
    1 << (54 - chained) | sum(1 << (24 - bit) for bit in bits) for chained, bits in _PARITY_TERMS
)
# A byte's six bits as text, in the order they are sent: lowest first.
_BITS_OF = {0x40 | value: f"{value:06b}"[::-1] for value in range(64)}
_BYTE_OF = {bits: byte for byte, bits in _BITS_OF.items()}
_NOT_DATA = bytes(byte for byte in range(256) if byte not in _BITS_OF)


@dataclass(frozen=True, slots=True)
class Rtcm2Frame:
    words: tuple[int, ...]
    """The 24 data bits of each word, header included."""
    chain: int = 0
    """The last two bits of the word before, on which this message's parity depends."""

    @property
    def number(self) -> int:
        return self.words[0] >> 10 & 0x3F

    @property
    def raw(self) -> bytes:
        """The bits as they were sent, starting on a byte boundary."""
        return encode(self.words, self.chain)

    @property
    def body(self) -> bytes:
        return b"".join(word.to_bytes(3) for word in self.words[_HEADER_WORDS:])

    @property
    def series(self) -> tuple[int, int]:
        """The same for this message and the later ones that replace it."""
        if self.epoch_time is not None:
            return self.number, self.words[_FIRST_SATELLITE] & _IS_GLONASS
        has_some_satellites = self.number in _PARTIAL_SETS and len(self.words) > _HEADER_WORDS
        return self.number, self.words[_HEADER_WORDS] >> 16 & 0x1F if has_some_satellites else 0

    @property
    def constellation(self) -> Constellation | None:
        return CONSTELLATIONS.get(self.number)

    @property
    def describes_station(self) -> bool:
        return self.number in _STATION_MESSAGES

    @property
    def epoch_time(self) -> int | None:
        """An observation's time, in microseconds into the hour. None for any other message."""
        if self.number not in OBSERVATIONS or len(self.words) <= _FIRST_SATELLITE:
            return None
        return (self.words[1] >> 11) * 600_000 + (self.words[_HEADER_WORDS] & 0xFFFFF)

    @property
    def more_follows(self) -> bool:
        """The multiple-message bit. A receiver uses an epoch only once a message has it clear."""
        return self.epoch_time is not None and bool(self.words[_FIRST_SATELLITE::2][-1] & _MORE_FOLLOWS)

    def closing_epoch(self) -> "Rtcm2Frame":
        words = list(self.words)
        words[_FIRST_SATELLITE::2] = [word & ~_MORE_FOLLOWS for word in words[_FIRST_SATELLITE::2]]
        return Rtcm2Frame(tuple(words), self.chain)

    def reference_point(self) -> tuple[float, float, float] | None:
        """The base's Earth-centred position in metres, if this message states it."""
        if self.number != _REFERENCE_POSITION or len(self.body) < 12:
            return None
        x, y, z = struct.unpack_from(">iii", self.body)
        return x / 100, y / 100, z / 100

    def fields(self) -> dict[str, Any]:
        first, second = self.words[:_HEADER_WORDS]
        fields: dict[str, Any] = {
            "station_id": first & 0x3FF,
            "time_of_hour_s": round((second >> 11) * 0.6, 1),
            "sequence": second >> 8 & 7,
            "word_count": second >> 3 & 0x1F,
            "station_health": second & 7,
        }
        if self.number in _RANGE_CORRECTIONS:
            whole = self.body[: len(self.body) // 5 * 5]
            fields["corrections"] = [_correction(*row) for row in struct.iter_unpack(">BhbB", whole)]
        elif self.number == _TEXT:
            fields["text"] = self.body.rstrip(b"\0").decode("latin-1")
        return fields


def _correction(head: int, distance: int, rate: int, issue: int) -> dict[str, Any]:
    scale = 16 if head & 0x80 else 1
    return {
        "satellite": head & 0x1F or 32,
        "udre": head >> 5 & 3,
        "range_correction_m": distance * scale / 50,
        "rate_correction_mps": rate * scale / 500,
        "issue_of_data": issue,
    }


def _encode_word(data: int, chain: int) -> int:
    word = data ^ _DATA_MASK if chain & 1 else data
    for mask in _PARITY_MASKS:
        word = word << 1 | ((chain << 24 | data) & mask).bit_count() & 1
    return word


def _decode_word(word: int, chain: int) -> int | None:
    data = word >> 6 ^ (_DATA_MASK if chain & 1 else 0)
    return data if _encode_word(data, chain) == word else None


def encode(words: Sequence[int], chain: int = 0) -> bytes:
    bits = ""
    for data in words:
        word = _encode_word(data, chain)
        bits += f"{word:030b}"
        chain = word & 3
    return bytes(_BYTE_OF[bits[start : start + 6]] for start in range(0, len(bits), 6))


def chain_after(raw: bytes) -> int:
    """The two bits on which the parity of the message after `raw` must depend."""
    return int(_BITS_OF[raw[-1]][-2:], 2)


def parse(raw: bytes) -> Rtcm2Frame | None:
    """Read back what `Rtcm2Frame.raw` gave; None for anything else."""
    if not raw or raw[0] not in b"fY":
        return None
    frames = Rtcm2Parser(in_step=True).feed(raw)
    return frames[0] if frames and frames[0].raw == raw else None


class _IncompleteError(Exception):
    """The bits so far may be the start of a message."""


class Rtcm2Parser:
    """Finds messages at any bit offset; a message is passed only if every word's parity holds."""

    _STARTS = (f"{PREAMBLE:08b}", f"{PREAMBLE ^ 0xFF:08b}")

    def __init__(self, *, in_step: bool = False) -> None:
        self._bits = ""
        self._in_step = in_step
        self.rejected = 0

    def feed(self, data: bytes) -> list[Rtcm2Frame]:
        self._bits += "".join(map(_BITS_OF.__getitem__, data.translate(None, _NOT_DATA)))
        frames = []
        start = 0
        while start + WORD_BITS <= len(self._bits):
            try:
                frame = self._frame_at(start) if self._bits.startswith(self._STARTS, start) else None
            except _IncompleteError:
                break
            self._in_step = frame is not None
            if frame:
                frames.append(frame)
            start += len(frame.words) * WORD_BITS if frame else 1
        self._bits = self._bits[start:]
        return frames

    def _frame_at(self, start: int) -> Rtcm2Frame | None:
        # The word before may be lost or damaged, so its last two bits are inferred: one from
        # whether the preamble is inverted, the other from which value satisfies the parity.
        inverted = int(self._bits[start])
        for chain in (inverted, inverted | 2):
            if header := self._words_at(start, _HEADER_WORDS, chain):
                break
        else:
            return None
        count = header[1] >> 3 & 0x1F
        # A bare header has too little parity to tell it from noise, unless it follows a message.
        if count == 0 and not self._in_step:
            return None
        if words := self._words_at(start, _HEADER_WORDS + count, chain):
            return Rtcm2Frame(words, chain)
        self.rejected += 1
        return None

    def _words_at(self, start: int, count: int, chain: int) -> tuple[int, ...]:
        """Return `count` words, or none at all if a parity check fails."""
        words = []
        for offset in range(start, start + count * WORD_BITS, WORD_BITS):
            if offset + WORD_BITS > len(self._bits):
                raise _IncompleteError
            word = int(self._bits[offset : offset + WORD_BITS], 2)
            data = _decode_word(word, chain)
            if data is None:
                return ()
            words.append(data)
            chain = word & 3
        return tuple(words)
