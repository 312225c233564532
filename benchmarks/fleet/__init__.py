"""Whether a polled link keeps up with 10, 40 and 80 aircraft, in virtual time."""

from benchmarks.fleet.report import run

__all__ = ["run"]
