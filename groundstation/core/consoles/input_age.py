"""Dates a console's input. What waited in a socket while we were not reading is older than it looks."""

from typing import Final

QUIET_S: Final = 0.25
# A read this long suggests full buffers, with more old bytes behind them at the sender.
FULL_READ_BYTES: Final = 1024


class InputAge:
    def __init__(self) -> None:
        self._read_at = self._held_at = 0.0
        self._since: float | None = None
        self._buffers_filled = False

    @property
    def is_behind(self) -> bool:
        return self._since is not None

    def hold(self, now: float) -> None:
        """Note that we are not reading."""
        self._held_at = now
        if self._since is None:
            self._since = self._read_at

    def backdate(self, since: float, now: float) -> None:
        """Note that nothing at all was read since then."""
        self._since = since if self._since is None else min(since, self._since)
        self._held_at, self._buffers_filled = now, True

    def date(self, size: int, now: float) -> float:
        """The earliest that the bytes just read can have been sent."""
        if now - self._held_at > QUIET_S:
            self._since, self._buffers_filled = None, False
        since, self._read_at = self._since, now
        if since is None:
            return now
        self._buffers_filled |= size >= FULL_READ_BYTES
        if not self._buffers_filled:
            self._since = None
        return since
