"""Export of a one-hour flight of three aircraft, and of ten times that.

    python -m benchmarks.export [--hours 1]

The flights are simulated in virtual time and written by the real recorder. Each export is the real command
in a process of its own. Exits 1 if its time grows faster than the flight, or its memory grows.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

FACTOR = 10
FORMATS = ("csv", "kml", "gpx", "tel")
MAX_TIME_RATIO = 1.3 * FACTOR
MAX_GROWTH_MIB = 3.0
LAP_S = 360


def record(directory, seconds):
    """Simulating takes far longer than exporting, so one lap is flown, and then recorded over and over."""
    from groundstation.recording.recorder import FLUSH_S
    from tests.support.recording import RecordedLine

    line = RecordedLine(Path(directory), (101, 102, 103), keep=False)
    recorder, lap = line.recorder, []
    for name in ("put", "put_record"):
        put = getattr(recorder, name)
        setattr(recorder, name, lambda *arguments, put=put: lap.append((put, *arguments)))
    line.fly(min(LAP_S, seconds))
    flushed_at = 0.0
    for start in range(0, round(seconds), LAP_S):
        for put, topic, content, time in lap:
            line.now = start + time
            put(topic, content, line.now)
            if line.now - flushed_at >= FLUSH_S:
                flushed_at = line.now
                recorder.write_queued()
    recorder.write_queued()
    recorder.close()


def measure(*arguments):
    """CPU seconds and peak MiB. A child's peak starts at its parent's size, so this process stays small."""
    process = subprocess.Popen([sys.executable, *map(str, arguments)], stderr=subprocess.PIPE, text=True)
    said = process.stderr.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status or "Warning" in said:
        sys.exit(said)
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, said


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--hours", type=float, default=1.0, help="the length of the shorter flight")
    hours = parser.parse_args().hours
    results = {}
    with tempfile.TemporaryDirectory() as scratch:
        for length in (hours, FACTOR * hours):
            flight = Path(scratch, f"{length:g}h")
            measure("-c", f"from benchmarks.export import record; record({str(flight)!r}, {3600 * length})")
            sizes = [path.stat().st_size for path in flight.iterdir()]
            print(f"{length:g} h: {sum(sizes) / 1e6:.0f} MB in {len(sizes)} files", flush=True)
            for format in FORMATS:
                output = Path(scratch, f"out-{length:g}.{format}")
                seconds, peak, said = measure("-m", "groundstation", "export", flight, "-o", output)
                results.setdefault(format, []).append((seconds, peak))
                what = said.removeprefix("Wrote ").partition(" to ")[0]
                print(f"  {format}: {seconds:6.1f} s of CPU, {peak:5.1f} MiB, {what}", flush=True)
    failed = False
    for format, ((short_s, short_mib), (long_s, long_mib)) in results.items():
        ratio, growth = long_s / short_s, long_mib - short_mib
        missed = ratio > MAX_TIME_RATIO or growth > MAX_GROWTH_MIB
        print(f"{format}: {ratio:.1f} times the time, {growth:+.1f} MiB{': MISSED' if missed else ''}")
        failed |= missed
    sys.exit(failed)


if __name__ == "__main__":
    main()
