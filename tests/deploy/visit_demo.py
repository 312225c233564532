"""Visits a starting demo as a browser would, for .ci/image and .ci/install. It needs only Python.

Usage: GROUNDSTATION_TOKEN=... visit_demo.py API_PORT CONSOLE_PORT
"""

import json
import os
import re
import socket
import sys
import time
from contextlib import closing, suppress
from http.client import HTTPConnection
from urllib.parse import urljoin

START_S = 120
STREAM_SYNC = b"\x5a"
# What each kind of file makes a browser load.
REFERENCES = {
    "html": r'<(?:script|link|img)\b[^>]*?\b(?:src|href)="([^"]+)"',
    "javascript": r"""(?:\bfrom|\bimport)[ (]*["']([./][^"']*\.js)["']""",
}


def get(port, path, token=None):
    with closing(HTTPConnection("127.0.0.1", port, timeout=30)) as connection:
        connection.request("GET", path, headers={"Authorization": f"Bearer {token}"} if token else {})
        response = connection.getresponse()
        return response.status, response.getheader("Content-Type", ""), response.read()


def wait_for_aircraft(port, token):
    deadline = time.monotonic() + START_S
    while time.monotonic() < deadline:
        with suppress(ConnectionRefusedError):
            status, _, body = get(port, "/api/v1/vehicles", token)
            assert status == 200, body
            if b'"latitude_deg"' in body:
                return json.loads(body)
        time.sleep(0.2)
    raise TimeoutError("no aircraft reported a position")


def load_web_console(port):
    """With no token, as the page has none until its scripts run."""
    loaded, waiting = set(), {"/"}
    while waiting:
        loaded.add(path := waiting.pop())
        status, content_type, body = get(port, path)
        assert status == 200 and body, f"{path} gave {status}"
        assert not path.endswith(".js") or "javascript" in content_type, f"{path} is {content_type}"
        for kind, pattern in REFERENCES.items():
            found = re.findall(pattern, body.decode()) if kind in content_type else []
            waiting |= {urljoin(path, each) for each in found if not each.startswith("data:")} - loaded
        assert all(each.startswith("/") for each in waiting), f"{path} needs the internet: {waiting}"
    return loaded


def main(api_port, console_port):
    vehicles = wait_for_aircraft(api_port, os.environ["GROUNDSTATION_TOKEN"])
    assert get(api_port, "/healthz")[0] == 200
    with socket.create_connection(("127.0.0.1", console_port), timeout=30) as console:
        assert console.recv(1) == STREAM_SYNC
    files = load_web_console(api_port)
    scripts = [path for path in files if path.endswith(".js")]
    assert {"leaflet" in path for path in scripts} == {True, False}, f"scripts are missing: {scripts}"
    print(f"the demo serves {len(vehicles)} vehicles, a console, and a web console of {len(files)} files")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
