"""What the sender of a guaranteed stream knows of the number that the aircraft expects (ICD 2.5).

An aircraft that follows the ICD takes no data until it has had the re-sync flag. One that has no such flag
is followed instead: we take up its acknowledge number. `Sender` raises the events, and acts on the states.
"""

from enum import Enum, auto
from typing import Final


class _Key(Enum):
    # The table is read for every packet, and Enum's own hash is written in Python.
    __hash__ = object.__hash__


class State(_Key):
    UNKNOWN = auto()  # Empty packets ask for its number.
    GUESSING = auto()  # It answers no empty packet, so one byte is tried.
    ADOPTED = auto()  # We use its number, but it has not yet acknowledged a byte.
    SETTLING = auto()  # A re-sync is due. Bytes in flight must be settled first, or could run twice.
    RESYNCING = auto()  # Empty packets carry the re-sync flag and a new number.
    ASSUMED = auto()  # We cannot hear it, and assume that it took the new number.
    SYNCHRONISED = auto()
    DOUBTING = auto()  # Its number makes no sense. That may be an old packet, or a restart.


class Event(_Key):
    SAME_ACK = auto()  # It expects the oldest byte that we hold.
    NEW_ACK = auto()  # It acknowledges bytes that we sent.
    STRAY_ACK = auto()  # Its number lies outside our buffer, so no rewind can reach it.
    RESTARTED = auto()  # The stray number has lasted, or came with its own re-sync flag.
    RESYNC_DUE = auto()  # Its re-sync flag is known, and we have not sent it that flag.
    SETTLED = auto()  # None of the bytes in flight was accepted.
    RESYNC_TAKEN = auto()  # It acknowledges the new number.
    NO_ANSWER = auto()  # It is heard, but our packets on this stream have no effect.
    BLIND_COMMAND = auto()  # It is lost, and a command waits that is sent even so.
    GAVE_UP = auto()  # The acknowledge timer ran out for the last time, and the buffer was dropped.


# An event that is not listed for a state leaves the state as it is.
TRANSITIONS: Final[dict[State, dict[Event, State]]] = {
    State.UNKNOWN: {
        Event.RESYNC_DUE: State.RESYNCING,  # 2.5.4: communications are not yet initialised.
        Event.SAME_ACK: State.ADOPTED,
        Event.STRAY_ACK: State.ADOPTED,
        Event.NEW_ACK: State.SYNCHRONISED,
        Event.NO_ANSWER: State.GUESSING,
    },
    State.GUESSING: {
        Event.NEW_ACK: State.SYNCHRONISED,
        Event.SAME_ACK: State.ADOPTED,
        Event.STRAY_ACK: State.ADOPTED,
        Event.NO_ANSWER: State.ADOPTED,
        Event.GAVE_UP: State.UNKNOWN,
    },
    State.ADOPTED: {
        Event.RESYNC_DUE: State.SETTLING,  # 2.5.4, when the flag was learnt late or the aircraft restarted.
        Event.NEW_ACK: State.SYNCHRONISED,
        Event.STRAY_ACK: State.DOUBTING,
        Event.GAVE_UP: State.UNKNOWN,
    },
    State.SETTLING: {
        Event.SETTLED: State.RESYNCING,
        Event.NEW_ACK: State.SYNCHRONISED,
        Event.STRAY_ACK: State.DOUBTING,
        Event.GAVE_UP: State.UNKNOWN,
    },
    State.RESYNCING: {
        Event.RESYNC_TAKEN: State.SYNCHRONISED,  # 2.5.4: its acknowledge number matches our sequence number.
        Event.NO_ANSWER: State.UNKNOWN,
        Event.BLIND_COMMAND: State.ASSUMED,
        Event.GAVE_UP: State.UNKNOWN,
    },
    State.ASSUMED: {
        Event.SAME_ACK: State.SYNCHRONISED,
        Event.NEW_ACK: State.SYNCHRONISED,
        Event.STRAY_ACK: State.DOUBTING,
        Event.GAVE_UP: State.UNKNOWN,
    },
    State.SYNCHRONISED: {
        # 2.5.2 and 2.5.3 need no change of state: a new number frees bytes, and the lost-data flag rewinds.
        Event.STRAY_ACK: State.DOUBTING,
        Event.GAVE_UP: State.UNKNOWN,  # 2.5.5: the re-sync flag follows.
    },
    State.DOUBTING: {
        Event.NEW_ACK: State.SYNCHRONISED,
        Event.SAME_ACK: State.ADOPTED,
        Event.RESTARTED: State.ADOPTED,  # 2.5.4: the buffer cannot be rewound, so the re-sync flag follows.
        Event.NO_ANSWER: State.ADOPTED,
        Event.GAVE_UP: State.UNKNOWN,
    },
}

# In the other states only empty packets go up.
SENDS_DATA: Final = frozenset({State.GUESSING, State.ADOPTED, State.ASSUMED, State.SYNCHRONISED})
