"""Blocking calls, each in a thread of its own.

A pool would let a few hung look-ups or drivers starve every other port, and Python waits for a pool's
threads at exit.
"""

import asyncio
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Final, TypeVar

# How long a thread may keep the interpreter once the frame loop wants it. Python's own is 5 ms.
SWITCH_INTERVAL_S: Final = 0.0003

T = TypeVar("T")


def shorten_switch_interval() -> None:
    """Call before starting a thread that computes."""
    sys.setswitchinterval(SWITCH_INTERVAL_S)


def start_thread(call: Callable[[], T]) -> Future[T]:
    outcome: Future[T] = Future()
    outcome.set_running_or_notify_cancel()

    def run() -> None:
        try:
            outcome.set_result(call())
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=run, name="transport", daemon=True).start()
    return outcome


async def in_thread(call: Callable[[], T], discard: Callable[[T], object] | None = None) -> T:
    """Await `call`. If the caller is cancelled first, `discard` gets the late result, off the loop."""
    outcome = start_thread(call)
    try:
        return await asyncio.wrap_future(outcome)
    except asyncio.CancelledError:
        if discard is not None:
            start_thread(lambda: discard(outcome.result()))
        raise
