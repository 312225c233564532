"""Who has a device or a port open, as far as /proc tells this user."""

import contextlib
import os
from pathlib import Path

_TCP_LISTEN = "0A"


def holder_of_device(path: str) -> str | None:
    return _holder_of({os.path.realpath(path)})


def holder_of_port(protocol: str, port: int) -> str | None:
    """`protocol` is "tcp" or "udp"."""
    sockets = set()
    for table in (protocol, f"{protocol}6"):
        with contextlib.suppress(OSError):
            for row in Path("/proc/net", table).read_text().splitlines()[1:]:
                _, local, _, state, *rest = row.split()
                if local.endswith(f":{port:04X}") and (protocol == "udp" or state == _TCP_LISTEN):
                    sockets.add(f"socket:[{rest[5]}]")
    return _holder_of(sockets)


def _holder_of(targets: set[str]) -> str | None:
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):  # another user's, or gone meanwhile
            if any(_target(link) in targets for link in (process / "fd").iterdir()):
                name = (process / "comm").read_text(errors="replace").strip()
                return f"{''.join(filter(str.isprintable, name))} (process {process.name})"
    return None


def _target(link: Path) -> str | None:
    try:
        return os.readlink(link)
    except OSError:
        return None
