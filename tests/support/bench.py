"""The real daemon and the real simulator, each in its own process."""

import json
from contextlib import contextmanager

from groundstation.piccolo.rules import is_request
from tests.support.process import Process, daemon, free_port, wait_for


def station_config(url, console_port, aircraft=(1234,), link="", console="", rest=""):
    return f"""
        [[link]]
        name = "radio"
        url = "{url}"
        aircraft = {list(aircraft)}
        {link}
        [[console]]
        url = "tcp-listen://127.0.0.1:{console_port}"
        {console}
        {rest}
    """


@contextmanager
def simulator(folder, *arguments):
    with Process(folder, "sim", *arguments, "--command-log", folder / "executed.jsonl") as process:
        wait_for(lambda: any(line["event"] == "started" for line in process.log()), what="the simulator")
        yield process


def executed(folder, name=None):
    """Without a name, all but requests, which the station also makes by itself."""
    lines = (folder / "executed.jsonl").read_text().split("\n")[:-1]
    commands = [line["command"] for line in map(json.loads, lines)]
    return [each for each in commands if (each["type"] == name if name else not is_request(each))]


@contextmanager
def flying(folder, *sim_arguments, **config):
    """Aircraft 1234 over UDP. Yields the daemon and its console port."""
    radio, port = free_port(), free_port()
    with (
        simulator(folder, f"udp-listen://127.0.0.1:{radio}", *sim_arguments),
        daemon(folder, station_config(f"udp://127.0.0.1:{radio}", port, **config)) as station,
    ):
        yield station, port
