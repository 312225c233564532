"""`groundstation`, with faults planted in the process from outside the product.

Run as `saboteur.py FAULT ARGUMENTS...`. Files in the working directory set a fault off.
"""

import asyncio
import errno
import itertools
import socket
import sys
import threading
import time
import types
from pathlib import Path

from groundstation.cli.main import main


def crashes():
    """`crash/NAME` raises inside that service where it waits, once; `broken/NAME` does so every time."""
    from groundstation import daemon

    supervise = daemon.supervise

    def supervise_sabotaged(name, service, hub):
        name = name.split()[0]
        with Path("services").open("a") as file:
            print(name, file=file)
        return supervise(name, types.SimpleNamespace(run=lambda: _crash_on_cue(name, service.run())), hub)

    daemon.supervise = supervise_sabotaged


@types.coroutine
def _crash_on_cue(name, coroutine):
    task, cue, due = asyncio.current_task(), Path("crash", name), []

    async def watch():
        await asyncio.sleep(0.05)
        while not (cue.exists() or Path("broken", name).exists()):
            await asyncio.sleep(0.05)
        cue.unlink(missing_ok=True)
        due.append(RuntimeError("sabotage"))
        task.cancel()

    watcher, error = asyncio.create_task(watch()), None
    try:
        while True:
            awaited = coroutine.throw(error) if error else coroutine.send(None)
            try:
                error = yield awaited
            except BaseException as raised:
                error = raised
                if due and not _waits_for_task_group(coroutine):
                    error = due.pop()
                    task.uncancel()
    except asyncio.CancelledError:
        if due:  # A group whose task crashes cancels the others first, as it just has.
            task.uncancel()
            raise due.pop() from None
        raise
    finally:
        watcher.cancel()


def _waits_for_task_group(coroutine):
    while hasattr(coroutine.cr_await, "cr_await"):
        coroutine = coroutine.cr_await
    return coroutine.cr_code is asyncio.TaskGroup.__aexit__.__code__


def stepped_clock():
    """The wall clock is off by as many seconds as the length of the file `ahead`, less that of `behind`."""
    true_ns = time.time_ns

    def time_ns():
        return true_ns() + (Path("ahead").stat().st_size - Path("behind").stat().st_size) * 10**9

    time.time_ns, time.time = time_ns, lambda: time_ns() / 1e9


def hung_look_ups():
    look_up = socket.getaddrinfo

    def getaddrinfo(*arguments, flags=0, **options):
        if not flags & socket.AI_NUMERICHOST:
            _hang()
        return look_up(*arguments, flags=flags, **options)

    socket.getaddrinfo = getaddrinfo


def hung_close():
    import serial

    serial.Serial.close = lambda device: _hang() if getattr(device, "is_open", False) else None


def full_can_queue():
    """Two sends in three find the transmit queue full."""
    import can
    from can.interfaces.slcan import slcanBus

    send, turns = slcanBus.send, itertools.cycle((False, False, True))

    def send_or_refuse(bus, *arguments):
        if not next(turns):
            raise can.CanOperationError("No buffer space available", errno.ENOBUFS)
        send(bus, *arguments)

    slcanBus.send = send_or_refuse


def _hang():
    Path("hung").touch()
    threading.Event().wait()


if __name__ == "__main__":
    globals()[sys.argv.pop(1)]()
    main()
