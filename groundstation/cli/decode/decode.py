"""`groundstation decode`: a capture as one JSON object per message."""

import io
import json
import os
import sys
import tomllib
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, Final

import click
import msgspec
from rich.console import Console

from groundstation.cli.decode.formats import candidates, format_names, make_decoder
from groundstation.cli.decode.input import Input
from groundstation.config.feed import FeedConfig
from groundstation.formats.feeds.decoder import FeedDecoder, Report
from groundstation.formats.feeds.recognise import Decoder, best_guess, framed_share
from groundstation.piccolo.firmware import Firmware
from groundstation.text import decode_text
from groundstation.wire.values import Message

# Output waits until the format is borne out, which takes at most this much input.
_SAMPLE_BYTES: Final = 64 * 1024
# Shares of the input that lie in good frames: enough to settle a format, and no more than chance gives.
_MOST: Final = 0.5
_CHANCE: Final = 0.02

_ENCODER: Final = msgspec.json.Encoder()


@click.command()
@click.argument("file", type=click.File("rb"))
@click.option(
    "--format", "-f", metavar="FORMAT", help=f"One of {', '.join(format_names())}. [default: piccolo]"
)
@click.option(
    "--option", "-o", "options", multiple=True, metavar="KEY=VALUE", help="A setting of the format."
)
@click.option(
    "--config",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="Take the format and its settings from a [[feed]] in this file.",
)
@click.option("--feed", metavar="NAME", help="Which [[feed]], if there are several.")
@click.option(
    "--firmware",
    metavar="VERSION",
    help="Read Piccolo packets as this firmware's, such as 2.2, where they do not say.",
)
def command(
    file: io.BufferedIOBase,
    format: str | None,
    options: Sequence[str],
    config: Path | None,
    feed: str | None,
    firmware: str | None,
) -> None:
    """Print each message in FILE as a line of JSON. "-" is standard input.

    Recordings, candump logs and hex dumps are recognised by themselves. Counts go to standard error.
    """
    format = format and format.lower()
    if format not in (None, *format_names()):
        raise click.BadParameter(f"use one of {', '.join(format_names())}", param_hint="--format")
    settings: dict[str, Any] = {}
    if config:
        section = _find_feed(config, feed, format)
        format, settings = section.format, section.options
    elif feed:
        raise click.UsageError("--feed names a [[feed]] in a file; give that file with --config")
    for option in options:
        _apply_option(option, settings)
    if firmware is not None:
        settings = settings | {"firmware": _checked_firmware(firmware, format)}
    _new_decoder(format or "piccolo", settings)  # Refuses a bad setting before any wait for input.
    try:
        source = Input(file)
        if source.is_empty:
            raise click.ClickException("the input is empty")
        if source.is_recording:
            _print_recording(source, firmware)
        else:
            chosen = format or ("can" if source.is_candump else "piccolo")
            _print_capture(source.chunks(), chosen, lambda: _new_decoder(chosen, settings))
    except BrokenPipeError:
        # Whoever read the output has seen enough. This keeps the flush at exit quiet too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        raise click.ClickException(f"cannot go on: {error.strerror or error}") from None


def _new_decoder(format: str, settings: dict[str, Any]) -> Decoder:
    try:
        return make_decoder(format, settings)
    except ValueError as error:
        raise click.BadParameter(str(error), param_hint="--option") from None


def _checked_firmware(version: str, format: str | None) -> str:
    if format not in (None, "piccolo"):
        raise click.UsageError(f"--firmware is for Piccolo captures, and this is read as {format}")
    try:
        Firmware.parse(version)
    except ValueError as error:
        raise click.BadParameter(str(error), param_hint="--firmware") from None
    return version


def _find_feed(path: Path, name: str | None, format: str | None) -> FeedConfig:
    """Only the feeds are read, so that a station's file serves on a machine without its other files."""
    try:
        feeds = msgspec.convert(
            tomllib.loads(decode_text(path.read_bytes())).get("feed", []), list[FeedConfig]
        )
    except (OSError, ValueError, RecursionError, msgspec.ValidationError) as error:
        raise click.BadParameter(f"{path}: {error}", param_hint="--config") from None
    fitting = [feed for feed in feeds if name in (None, feed.name) and format in (None, feed.format)]
    if len(fitting) != 1:
        listed = ", ".join(f"{feed.name} ({feed.format})" for feed in feeds) or "none"
        raise click.UsageError(f"choose one [[feed]] with --feed; {path} has {listed}")
    return fitting[0]


def _apply_option(option: str, settings: dict[str, Any]) -> None:
    key, equals, text = (part.strip() for part in option.partition("="))
    if not equals:
        raise click.BadParameter(f"write {option!r} as KEY=VALUE", param_hint="--option")
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        value = text
    table, dot, entry = key.partition(".")
    earlier = settings.get(table)
    settings[table] = (earlier if isinstance(earlier, dict) else {}) | {entry: value} if dot else value


def _print_recording(source: Input, firmware: str | None) -> None:
    from groundstation.recording.decode import decode_recording  # Loads mcap.

    try:
        for message in decode_recording(io.BufferedReader(source), firmware):
            _print([message])
    except ValueError as error:
        raise click.ClickException(str(error)) from None


def _print_capture(chunks: Iterator[bytes], format: str, new_decoder: Callable[[], Decoder]) -> None:
    decoder = new_decoder()
    sample, held = b"", list[Any]()
    for chunk in chunks:
        sample += chunk
        held += decoder.feed(chunk)
        settled = held and decoder.stats.discarded_bytes < _MOST * len(sample)
        if settled or len(sample) >= _SAMPLE_BYTES:
            break
    _refuse_another_format(sample, format, new_decoder())
    count = _print(held)
    for chunk in chunks:
        count += _print(decoder.feed(chunk))
    count += _print(decoder.finish())
    _print_counts(count, decoder)
    if not count:
        guess = best_guess(sample, candidates()) if sample else None
        raise _wrong_format(format, guess.name if guess else None)


def _refuse_another_format(sample: bytes, format: str, decoder: Decoder) -> None:
    """Junk alone is no reason: good frames may follow any amount of it."""
    if sample and framed_share(decoder, sample) < _CHANCE:
        guess = best_guess(sample, candidates())
        if guess and guess.share >= _MOST:
            raise _wrong_format(format, guess.name)


def _wrong_format(format: str, likely: str | None) -> click.ClickException:
    if likely is None:
        advice = "it fits no other format either; was it captured at the right baud rate?"
    elif likely == format:
        advice = "it can be read with the default options"
    else:
        advice = f"it looks like {likely}; try --format {likely.replace(' with the option ', ' --option ')}"
    return click.ClickException(f"the input does not read as {format}: {advice}")


def _print(items: Iterable[Message | Report]) -> int:
    messages = [item.message if isinstance(item, Report) else item for item in items]
    lines = _ENCODER.encode_lines(messages)
    if not lines.isascii():
        # Beyond ASCII lie characters that a terminal would obey.
        lines = "".join(
            json.dumps(json.loads(line), separators=(",", ":")) + "\n" for line in lines.splitlines()
        ).encode()
    sys.stdout.buffer.write(lines)
    sys.stdout.buffer.flush()
    return len(messages)


def _print_counts(messages: int, decoder: Decoder) -> None:
    stats = decoder.stats
    counts = {"messages": messages, "bad_frames": stats.bad_packets, "discarded_bytes": stats.discarded_bytes}
    if isinstance(decoder, FeedDecoder):
        counts |= +decoder.counts
    text = ", ".join(f"{name.replace('_', ' ')}: {count}" for name, count in counts.items())
    Console(stderr=True, soft_wrap=True).print(text, markup=False)
