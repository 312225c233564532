"""The `[[feed]]` sections: telemetry from autopilots of other makes."""

import re
from typing import Any

import msgspec

from groundstation.config.section import Section, checked_url
from groundstation.formats.feeds.reader import FeedReader
from groundstation.formats.feeds.registry import FORMATS, make_decoder
from groundstation.transports.endpoint import Endpoint, parse_endpoint


class FeedConfig(Section, frozen=True):
    name: str
    format: str
    url: str
    options: dict[str, Any] = msgspec.field(default_factory=dict)

    def __post_init__(self) -> None:
        # The name is a vehicle's id. Digits alone would be a Piccolo's, and a dot precedes an address.
        if not re.fullmatch(r"[\w-]{1,40}", self.name) or self.name.isdigit():
            raise ValueError('name: use up to 40 letters, digits, "_" and "-", and not digits alone')
        if self.format not in FORMATS:
            raise ValueError(f"format: {self.format!r} is unknown; use one of {', '.join(FORMATS)}")
        checked_url(self.url)
        try:
            self.make_reader()
        except ValueError as error:
            raise ValueError(f"options.{error}") from None

    @property
    def endpoint(self) -> Endpoint:
        return parse_endpoint(self.url)

    def make_reader(self) -> FeedReader:
        return FeedReader(self.name, make_decoder(self.format, self.options, self.endpoint.scheme))
