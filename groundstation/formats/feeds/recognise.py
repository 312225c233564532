"""Telling which format a sample of bytes is in, so that a wrong choice can be named."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Final, NamedTuple, Protocol

from groundstation.formats.feeds.registry import FORMATS, make_decoder
from groundstation.wire.scanner import ScanStats

# Chance frames that pass a short checksum cover far less of a sample than this.
_LEAST_SHARE: Final = 0.1


class Decoder(Protocol):
    @property
    def stats(self) -> ScanStats: ...

    def feed(self, data: bytes, /) -> Sequence[Any]: ...

    def finish(self) -> Sequence[Any]: ...


class Guess(NamedTuple):
    share: float
    name: str


def framed_share(decoder: Decoder, sample: bytes) -> float:
    """How much of the sample lies in a fresh decoder's good frames; 0 if they give no message."""
    messages = len(decoder.feed(sample)) + len(decoder.finish())
    return 1 - decoder.stats.discarded_bytes / len(sample) if messages else 0.0


def best_guess(sample: bytes, candidates: Iterable[tuple[str, Decoder]]) -> Guess | None:
    guesses = [Guess(framed_share(decoder, sample), name) for name, decoder in candidates]
    # Of equals the first wins, which has the default settings.
    best = max(guesses, key=lambda guess: guess.share)
    return best if best.share >= _LEAST_SHARE else None


def feed_candidates(scheme: str | None = None) -> Iterator[tuple[str, Decoder]]:
    """A fresh decoder for each feed format, and for each setting that changes which frames pass."""
    for format in FORMATS:
        decoder = make_decoder(format, scheme=scheme)
        yield format, decoder
        for key, value in decoder.alternatives:
            yield f"{format} with the option {key}={value}", make_decoder(format, {key: value}, scheme)
