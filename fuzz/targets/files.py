"""What people type and save. These only parse: no address or path that the fuzzer invents is opened."""

import io
import json
import tempfile
import tomllib
from contextlib import suppress
from pathlib import Path

import click

from fuzz.promises import assert_json_safe, parse_split_anywhere
from fuzz.shapes import edit_seeds, edited, pick
from fuzz.target import target
from fuzz.targets.station import assert_sound, new_station
from groundstation.cli.decode.candump import CandumpDecoder
from groundstation.cli.decode.input import Input
from groundstation.config.load import ConfigError, load_config
from groundstation.core.saved_state import capture, decode_saved, merge, restore
from groundstation.documents import DocumentError
from groundstation.formats.feeds.registry import FORMATS
from groundstation.piccolo.messages import AUTOPILOT
from groundstation.piccolo.parameters import PARAMETERS, compare, dump_backup, parse_backup, to_messages
from groundstation.text import decode_text
from groundstation.transports.endpoint import EXAMPLES, parse_endpoint

ROOT = Path(__file__).parents[2]


def as_json(document):
    return json.dumps(document).encode()


def as_toml(document):
    def value(node):
        if isinstance(node, dict):
            return "{" + ", ".join(pairs(node)) + "}"
        if isinstance(node, list):
            return "[" + ", ".join(map(value, node)) + "]"
        return repr(node) if isinstance(node, float) else json.dumps(node)

    def pairs(table):
        return [f"{json.dumps(key)} = {value(each)}" for key, each in table.items() if each is not None]

    return "\n".join(pairs(document)).encode()


def file_target(documents, write=as_json, texts=()):
    """The first byte picks a document for the other bytes to edit. Zero says that they are the file."""

    def seeds():
        yield from edit_seeds([None, *documents], count=12)
        yield from (b"\0" + text for text in (*map(write, documents), *texts))

    def register(check):
        def run(data):
            document, rest = pick([None, *documents], data)
            return check(rest if document is None else write(edited(document, rest)))

        return target(seeds, check.__name__)(run)

    return register


URLS = (*EXAMPLES.values(), "tcp://[::1]:1", "can://slcan//dev/ttyACM0?bitrate=500000&group=3")


@target(lambda: map(str.encode, URLS))
def endpoint(data):
    try:
        parsed = parse_endpoint(data.decode(errors="surrogateescape"))
    except ValueError as error:
        assert type(error) is ValueError
        return None
    shown = str(parsed)
    assert shown.isprintable()
    assert parsed.user is not None or parse_endpoint(shown) == parsed
    return parsed


CONFIGS = [tomllib.loads(path.read_text()) for path in sorted(ROOT.glob("config/*.toml"))] + [
    {
        "api": {"listen": "127.0.0.1:1", "token_file": "a", "allowed_hosts": ["a"]},
        "dgps": {"url": "ntrip://a@127.0.0.1/b", "password_file": "a", "message_types": [1], "max_age_s": 2},
        "feed": [{"name": name, "format": name, "url": "udp://127.0.0.1:1"} for name in FORMATS],
        "can_monitor": [{"name": "servos", "url": "can://socketcan/can0"}],
        "piccolo": {"lo_res_rate_dps": 2.0},
    }
]


@file_target(CONFIGS, as_toml)
def config(raw):
    with tempfile.NamedTemporaryFile(buffering=0) as file, suppress(ConfigError):
        file.write(raw)
        return load_config(Path(file.name))


@file_target([json.loads((ROOT / "tests/fixtures/state-v1.json").read_text())])
def saved_state(raw):
    """A file that passes for sound is one that the station can start from."""
    try:
        saved = decode_saved(decode_text(raw))
    except ValueError:
        return None
    station = new_station()
    restore(station, merge(saved, capture(station)), 0.0)
    assert_sound(station, 0.0)
    return saved


PLAN = json.loads((ROOT / "config/example-plan.json").read_text())
PLAN_TABLE = (ROOT / "config/example-plan.csv").read_text()

_NAMES = list(PARAMETERS)
BACKUPS = [
    json.loads(dump_backup({name: PARAMETERS[name].from_word(1.0) for name in _NAMES[start::20]}))
    for start in range(20)
] + [{"parameters": {"fixed_wing_gen2_v5.3.0": 1, "fixed_wing_gen2_v5.3.1": 0.5}}]


@file_target(BACKUPS)
def parameters(raw):
    try:
        values = parse_backup(raw)
    except DocumentError:
        return None
    for message in to_messages(values):
        AUTOPILOT.encode(message)
    assert not compare(values, parse_backup(dump_backup(values).encode()))
    return values


DUMPS = (b"5a a5 00\n01", "5A A5 00 01\r\n".encode("utf-16"), b"(1.5) can0 1F0DFFFF#0000000000000000\n")


@target(lambda: DUMPS)
def decode_input(data):
    with suppress(click.ClickException):
        return b"".join(Input(io.BytesIO(data)).chunks())


@target(lambda: [DUMPS[-1] + b"(2.0) can0 123#R\n(3.0) can0 20000040##100 T", b"  can0  123   [2]  01 02\n"])
def candump(data):
    messages = parse_split_anywhere(CandumpDecoder, data, 256)
    assert_json_safe(messages)
    return messages
