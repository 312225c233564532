"""What the evidence says of one guess."""

from typing import Literal, NamedTuple


class Verdict(NamedTuple):
    """`config` is a line of TOML. No text may hold a position, a height or a packet's contents."""

    verdict: Literal["confirmed", "contradicted", "not_seen"]
    evidence: str
    advice: str | None = None
    config_section: Literal["link", "piccolo"] | None = None
    config: str | None = None
