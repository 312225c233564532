"""What every section of the configuration has in common."""

import msgspec

from groundstation.transports.endpoint import TRANSPORT_SCHEMES, Endpoint, parse_endpoint


class Section(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """Cross-checks go in `__post_init__`, and raise ValueError("key: what is wrong; how to fix it")."""


def checked_url(url: str, key: str = "url", schemes: tuple[str, ...] = TRANSPORT_SCHEMES) -> Endpoint:
    """Parse an endpoint, naming its key in any error."""
    try:
        endpoint = parse_endpoint(url)
    except ValueError as error:
        raise ValueError(f"{key}: {error}") from None
    if endpoint.scheme not in schemes:
        raise ValueError(f"{key}: {endpoint.scheme}:// cannot be used here; use one of {', '.join(schemes)}")
    return endpoint
