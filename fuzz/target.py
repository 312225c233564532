"""A target is a function of bytes that raises when the product breaks a promise."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from groundstation.core import events

FINDINGS = Path(__file__).parent / "findings"
MAX_INPUT_BYTES = 2048
TARGETS = {}


class _Reraise:
    """In flight, a subscriber that raises is only logged. Here it is a finding."""

    def exception(self, *_, **__):
        raise


class Target(NamedTuple):
    name: str
    # Returns something true if the input was accepted, by which the tests know that seeds get past checksums.
    check: Callable[[bytes], object]
    seeds: Callable[[], Iterable[bytes]]

    def run(self, data):
        log, events.log = events.log, _Reraise()
        try:
            return self.check(data)
        finally:
            events.log = log

    def inputs(self):
        return [*self.seeds(), *(path.read_bytes() for path in sorted(FINDINGS.glob(f"{self.name}-*")))]


def target(seeds, name=None):
    def register(check):
        key = name or check.__name__
        TARGETS[key] = Target(key, check, seeds)
        return check

    return register
