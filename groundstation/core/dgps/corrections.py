"""Corrections waiting for one link. They are perishable, and a receiver can use only closed epochs."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Final, NamedTuple

from groundstation.core.dgps.shedding import Shedding
from groundstation.formats.dgps import rtcm2, rtcm3
from groundstation.formats.dgps.constellations import Constellation
from groundstation.formats.dgps.rtcm import Correction

MAX_WAITING_BYTES: Final = 16 * 1024
MAX_WAITING_MESSAGES: Final = 256
# Under a second, so that at the usual rate of one epoch a second each epoch can replace the last.
EPOCH_S: Final = 0.75
# A message that describes the base is worth little when repeated sooner, and does not spoil as fast.
STATION_INTERVAL_S: Final = 5.0
STATION_MAX_AGE_S: Final = 10.0


@dataclass(eq=False, slots=True)
class _Group:
    """What is sent or dropped together: the observations of one epoch, or a message that stands alone."""

    series: Hashable
    arrived: float
    times: dict[Hashable, int] = field(default_factory=dict)
    is_complete: bool = False
    is_begun: bool = False
    # Some of it is, or may yet be, left out, so the base's own closing message cannot be relied on.
    is_trimmed: bool = False

    def is_replaced_by(self, series: Hashable, now: float) -> bool:
        return series == self.series and not self.is_begun and now - self.arrived >= EPOCH_S


class _Waiting(NamedTuple):
    group: _Group
    raw: bytes
    frame: Correction
    # The frame's own, worked out once.
    constellation: Constellation | None
    describes_station: bool


class CorrectionQueue:
    """Hands out messages as a byte stream cut to fit each frame's share.

    While the link keeps up and nothing is filtered, they leave unchanged and in order, as they come.
    """

    def __init__(self, max_age_s: float = 2.0) -> None:
        self.max_age_s = max_age_s
        self.sent = 0
        self.dropped = 0
        self.shedding = Shedding()
        self._passes: Callable[[int], bool] = lambda _: True
        self._filters_observations = False
        self._waiting: list[_Waiting] = []
        self._epoch: _Group | None = None
        self._unfinished = b""
        self._unfinished_arrived = 0.0
        self._last_taken = 0.0
        self._series_sent_at: dict[Hashable, float] = {}
        self._rtcm2_chain: int | None = None

    @property
    def pending(self) -> bool:
        return bool(self._unfinished or self._waiting)

    def set_filter(self, passes: Callable[[int], bool]) -> None:
        """Send only these types. The others must still be `put`, since they show where an epoch ends."""
        self._passes = passes
        self._filters_observations = not all(map(passes, (*rtcm2.OBSERVATIONS, *rtcm3.OBSERVATIONS)))

    def put(self, message: bytes, now: float) -> None:
        if not message:
            return
        self._expire(now)
        frame = rtcm2.parse(message) or rtcm3.Rtcm3Frame(message)
        group = self._group_of(frame, now)
        if not self._passes(frame.number):
            return
        self.shedding.count(frame, len(message), now)
        if frame.constellation in self.shedding.left_out:
            self.dropped += 1
            return
        self._waiting.append(_Waiting(group, message, frame, frame.constellation, frame.describes_station))
        self._keep_within_bounds(now)

    def take(self, limit: int, now: float) -> bytes:
        """Return the next bytes to broadcast, `limit` at most."""
        self._expire(now)
        taken = b""
        while len(taken) < limit and (self._unfinished or self._begin_next(now)):
            room = limit - len(taken)
            taken += self._unfinished[:room]
            self._unfinished = self._unfinished[room:]
            self._last_taken = now
            if not self._unfinished:
                self.sent += 1
        self.shedding.throughput.count(len(taken), len(taken) == limit and self.pending, now)
        return taken

    def clear(self) -> None:
        self._abandon_begun()
        self._drop(lambda _: True)

    def _group_of(self, frame: Correction, now: float) -> _Group:
        time, epoch = frame.epoch_time, self._epoch
        if time is None:
            return self._open_group(frame.series, frame, now, is_complete=True)
        # A type that comes again with another time shows that the closing message was lost on its way here.
        if epoch is None or epoch.is_complete or epoch.times.get(frame.series, time) != time:
            if epoch:
                epoch.is_complete = True
            epoch = self._epoch = self._open_group(frame.series, frame, now, is_complete=False)
            epoch.is_trimmed = self._filters_observations or bool(self.shedding.left_out)
        epoch.times[frame.series] = time
        epoch.is_complete = not frame.more_follows
        return epoch

    def _open_group(self, series: Hashable, frame: Correction, now: float, *, is_complete: bool) -> _Group:
        if frame.constellation:
            late = sum(len(each.raw) for each in self._waiting if now - each.group.arrived >= EPOCH_S)
            late += len(self._unfinished) if now - self._unfinished_arrived >= EPOCH_S else 0
            self.shedding.review(late, now)
            self._drop_constellations_left_out()
        if self.shedding.is_overloaded or now - self._last_taken >= EPOCH_S:
            self._drop(lambda each: each.group.is_replaced_by(series, now))
        return _Group(series, now, is_complete=is_complete)

    def _begin_next(self, now: float) -> bool:
        if not self._waiting:
            return False
        chosen = self._choose(now)
        group, raw, frame = chosen.group, chosen.raw, chosen.frame
        if group.is_trimmed and frame.more_follows and len(self._rest_of(group)) == 1:
            if not group.is_complete:
                return False  # It may prove to be the last that is sent of its epoch.
            raw = frame.closing_epoch().raw
        self._waiting.remove(chosen)
        self._unfinished, self._unfinished_arrived = self._rechained(raw), group.arrived
        group.is_begun = True
        self._series_sent_at[group.series] = now
        return True

    def _choose(self, now: float) -> _Waiting:
        is_overloaded = self.shedding.is_overloaded
        for each in self._waiting:
            if self._is_due(each, now) and (is_overloaded or now - each.group.arrived > self.max_age_s):
                return each
        if not is_overloaded:
            return self._waiting[0]
        # Series take turns, or the same satellites would lose every time. Ephemerides get what is left.
        return min(
            self._waiting,
            key=lambda each: (
                not each.group.is_begun,
                each.constellation is None,
                self._series_sent_at.get(each.group.series, -math.inf),
            ),
        )

    def _is_due(self, waiting: _Waiting, now: float) -> bool:
        if not waiting.describes_station:
            return False
        sent_at = self._series_sent_at.get(waiting.group.series, -math.inf)
        return now - sent_at >= STATION_INTERVAL_S

    def _expire(self, now: float) -> None:
        # A message or an epoch once begun is finished whatever its age, because a part of one is of no
        # use. Only a link that has stopped taking bytes loses it.
        if now - self._last_taken > self.max_age_s:
            self._abandon_begun()
        self._drop(lambda each: now - each.group.arrived > self.max_age_s and not self._is_spared(each, now))

    def _is_spared(self, waiting: _Waiting, now: float) -> bool:
        is_young = now - waiting.group.arrived <= STATION_MAX_AGE_S
        return waiting.group.is_begun or (is_young and self._is_due(waiting, now))

    def _drop_constellations_left_out(self) -> None:
        left_out = self.shedding.left_out
        for each in [each for each in reversed(self._waiting) if each.constellation in left_out]:
            # An epoch that is on the air keeps a message to close it.
            if not (each.group.is_begun and len(self._rest_of(each.group)) == 1):
                each.group.is_trimmed = True
                self._waiting.remove(each)
                self.dropped += 1

    def _keep_within_bounds(self, now: float) -> None:
        while (
            len(self._waiting) > MAX_WAITING_MESSAGES
            or sum(len(each.raw) for each in self._waiting) > MAX_WAITING_BYTES
        ):
            group = min(self._waiting, key=lambda each: self._is_spared(each, now)).group
            for each in self._rest_of(group):
                self._waiting.remove(each)
                self.dropped += 1

    def _rest_of(self, group: _Group) -> list[_Waiting]:
        return [each for each in self._waiting if each.group is group]

    def _drop(self, condition: Callable[[_Waiting], bool]) -> None:
        kept = [each for each in self._waiting if not condition(each)]
        self.dropped += len(self._waiting) - len(kept)
        self._waiting = kept

    def _abandon_begun(self) -> None:
        self.dropped += bool(self._unfinished)
        self._unfinished = b""
        self._drop(lambda each: each.group.is_begun)

    def _rechained(self, message: bytes) -> bytes:
        """RTCM 2 parity depends on the message before, so after a gap it is recomputed."""
        if frame := rtcm2.parse(message):
            if self._rtcm2_chain is not None:
                message = rtcm2.encode(frame.words, self._rtcm2_chain)
            self._rtcm2_chain = rtcm2.chain_after(message)
        return message
