"""Every feed format by name. A new format is its own file and one line here."""

import importlib
from collections.abc import Mapping
from typing import Any

from groundstation.formats.feeds.decoder import FeedDecoder, parse_options

# Imported on use, so that a daemon without feeds holds none of them.
FORMATS: dict[str, str] = {
    "kestrel": "groundstation.formats.feeds.kestrel.decoder:KestrelDecoder",
    "frsky": "groundstation.formats.feeds.ardupilot.frsky:FrskyDecoder",
    "crsf": "groundstation.formats.feeds.ardupilot.crsf_telemetry:CrsfDecoder",
    "mikrokopter": "groundstation.formats.feeds.mikrokopter.decoder:MikroKopterDecoder",
    "sea": "groundstation.formats.feeds.sea.decoder:SeaDecoder",
}


def make_decoder(
    format: str, settings: Mapping[str, Any] | None = None, scheme: str | None = None
) -> FeedDecoder[Any, Any]:
    """Raises ValueError("key: what is wrong") for a bad setting."""
    module, _, name = FORMATS[format].partition(":")
    decoder_type: type[FeedDecoder[Any, Any]] = getattr(importlib.import_module(module), name)
    return decoder_type(parse_options(settings or {}, decoder_type.options_type), scheme)
