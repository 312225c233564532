"""The formats of `decode`: every feed format, and those that are not feeds."""

from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, Any, Final

import msgspec

from groundstation.cli.decode.candump import CandumpDecoder
from groundstation.formats.dgps.nmea import NmeaDecoder
from groundstation.formats.dgps.rtcm import RtcmDecoder
from groundstation.formats.feeds import registry
from groundstation.formats.feeds.decoder import Options, parse_options
from groundstation.formats.feeds.recognise import Decoder, feed_candidates
from groundstation.piccolo.capture import PiccoloDecoder
from groundstation.piccolo.firmware import UNKNOWN, Firmware
from groundstation.piccolo.messages import autopilot_catalogue

_WITHOUT_OPTIONS: Final[dict[str, Callable[[], Decoder]]] = {
    "nmea": NmeaDecoder,
    "rtcm": RtcmDecoder,
    "can": CandumpDecoder,
}


class _PiccoloOptions(Options, frozen=True):
    fuel_flow_first: bool = False
    lo_res_rate_dps: Annotated[float, msgspec.Meta(gt=0, le=100)] = 2.0
    firmware: str | None = None


def format_names() -> list[str]:
    return ["piccolo", *registry.FORMATS, *_WITHOUT_OPTIONS]


def make_decoder(format: str, settings: Mapping[str, Any]) -> Decoder:
    """Raises ValueError("key: what is wrong") for a bad setting."""
    if format in registry.FORMATS:
        return registry.make_decoder(format, settings)
    if format == "piccolo":
        options = parse_options(settings, _PiccoloOptions)
        firmware = UNKNOWN if options.firmware is None else Firmware.parse(options.firmware)
        return PiccoloDecoder(autopilot_catalogue(options.fuel_flow_first, options.lo_res_rate_dps, firmware))
    parse_options(settings, Options)
    return _WITHOUT_OPTIONS[format]()


def candidates() -> Iterator[tuple[str, Decoder]]:
    yield "piccolo", PiccoloDecoder()
    yield from feed_candidates()
    yield from ((format, make()) for format, make in _WITHOUT_OPTIONS.items())
