"""The flag that says where `demo` and `replay` serve the API."""

from collections.abc import Callable
from typing import Any

import click


def api_address_option(default: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    return click.option(
        "--api",
        "--listen",
        "api",
        default=default,
        show_default=True,
        metavar="HOST:PORT",
        help="Where to serve the API and the web console.",
    )
