"""ArduPilot's status text: sent whole over CRSF, and four characters at a time over S.Port."""

import math
from collections import Counter
from typing import Final

from groundstation.formats.feeds.decoder import Notice, Report

_SEVERITIES: Final = ("emergency", "alert", "critical", "error", "warning", "notice", "info", "debug")
_LONGEST: Final = 50
_PATIENCE_S: Final = 5.0


def text_report(severity: int, characters: bytes) -> Report:
    text = "".join(chr(code) if 0x20 <= code < 0x7F else "\ufffd" for code in characters)
    name = _SEVERITIES[severity] if severity < len(_SEVERITIES) else f"unknown_{severity}"
    notice = Notice("alarm" if severity <= 2 else "warning" if severity <= 4 else "info", text)
    return Report(
        {"type": "FRSKY_TEXT", "severity": name, "severity_number": severity, "text": text}, {}, notice
    )


class TextAssembler:
    """Chunks have no sequence number, so a lost last chunk shows only as text too long or too old."""

    def __init__(self, counts: Counter[str]) -> None:
        self._counts = counts
        self._characters = b""
        self._previous: int | None = None
        self._heard_at = -math.inf

    def add(self, chunk: int, now: float) -> Report | None:
        if now - self._heard_at > _PATIENCE_S:
            self._previous = None
            self._abandon()
        self._heard_at = now
        if chunk == self._previous:
            return None
        self._previous = chunk
        characters, end, _ = (chunk & 0x7F7F7F7F).to_bytes(4).partition(b"\0")
        if len(self._characters) + len(characters) > _LONGEST:
            self._abandon()
        self._characters += characters
        if not end or not self._characters:
            return None
        severity = (chunk >> 7 & 1) | (chunk >> 14 & 2) | (chunk >> 21 & 4)
        text, self._characters = self._characters, b""
        return text_report(severity, text)

    def _abandon(self) -> None:
        if self._characters:
            self._counts["abandoned_texts"] += 1
        self._characters = b""
