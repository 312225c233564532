"""Telemetry decoded per second, from raw bytes in 1 KiB pieces, against pymavlink's."""

import statistics
import time
from collections.abc import Callable, Iterator, Sized
from itertools import islice

from pymavlink.dialects.v20 import ardupilotmega

from benchmarks.results import Result
from benchmarks.samples import Attitude, Telemetry, at_intervals
from groundstation.piccolo.capture import PiccoloDecoder

COUNT = 30_000
RUNS = 9
PIECE = 1024


def rate(feed: Callable[[bytes], Sized | None], data: bytes) -> float:
    began = time.process_time()
    decoded = sum(len(feed(data[at : at + PIECE]) or ()) for at in range(0, len(data), PIECE))
    elapsed = time.process_time() - began
    if decoded != COUNT:
        raise RuntimeError(f"decoded {decoded} of {COUNT}")
    return COUNT / elapsed


def run() -> Iterator[Result]:
    piccolo, mavlink = (
        b"".join(islice(at_intervals(source, 0.05), COUNT)) for source in (Telemetry(), Attitude())
    )
    # In turns, so that a busy moment costs both alike.
    pairs = [
        (rate(PiccoloDecoder().feed, piccolo), rate(ardupilotmega.MAVLink(None).parse_buffer, mavlink))
        for _ in range(RUNS)
    ]
    ours, theirs = (statistics.median(rates) for rates in zip(*pairs, strict=True))
    yield Result(
        "Telemetry decoded per second",
        f"{ours:,.0f} of {len(piccolo) // COUNT} bytes; pymavlink {theirs:,.0f} of {len(mavlink) // COUNT}",
        "at least pymavlink's",
        ours >= theirs,
    )
