"""What every section of the configuration has in common."""

import msgspec

from groundstation.transports.endpoint import TRANSPORT_SCHEMES, Endpoint, parse_endpoint


class Section(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """Cross-checks go in `__post_init__`, and raise ValueError("key: what is wrong; the mend")."""


def checked_url(url: str) -> Endpoint:
    """Parse the `url` key of a section that carries bytes both ways."""
    try:
        endpoint = parse_endpoint(url)
    except ValueError as error:
        raise ValueError(f"url: {error}") from None
    if endpoint.scheme not in TRANSPORT_SCHEMES:
        raise ValueError(f"url: {endpoint.scheme}:// will not do here; use {', '.join(TRANSPORT_SCHEMES)}")
    return endpoint
