from pathlib import Path

import pytest

from groundstation.config.load import ConfigError, load_config

LINK = '[[link]]\nname = "radio"\nurl = "serial:///dev/ttyUSB0?baud=19200"\naircraft = [1234]\n'
EXAMPLES = sorted((Path(__file__).parents[2] / "config").glob("*.toml"))


def load(tmp_path, content):
    path = tmp_path / "station.toml"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return load_config(path)


def test_defaults(tmp_path):
    config = load(tmp_path, LINK + '[[link]]\nname = "lan"\nurl = "udp://127.0.0.1:5000"')
    assert [link.bit_rate for link in config.link] == [19200, 57600]
    assert (config.state_dir, config.console, config.recording) == (tmp_path / "state", (), None)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_a_file_saved_on_windows_reads_as_a_clean_one(tmp_path, encoding):
    text = "# Flugplatz Süd\n" + LINK
    assert load(tmp_path, text.replace("\n", "\r\n").encode(encoding)) == load(tmp_path, text)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (LINK + "bitrate = 9600", "link[0].bitrate: unknown key; did you mean bit_rate?"),
        (LINK + "pilot_address = 1234", "it belongs to no section, so move it above the first section"),
        ("aircraft = [1234]", "aircraft: unknown key; it is a key of [link], so move it there"),
        ("[boundary]\nceiling_ft = 400", "did you mean ceiling_m? It is in m, so convert"),
        ("[consoles]", "consoles: unknown key; did you mean console?"),
        ("zzz = 1", "zzz: unknown key; remove it; the keys here are state_dir"),
        ('[link]\nurl = "x"', "link: there can be several; write [[link]]"),
        ("[[recording]]", "recording: there can be only one; write [recording]"),
        ("[[link]]", "link[0].url: missing; add it"),
        (
            '[[link]]\nurl = "/dev/ttyUSB0"',
            "link[0].url: a device needs its scheme; write serial:///dev/ttyUSB0",
        ),
        (LINK + 'flow_control = "no"', "link[0].flow_control: it is text in quotes; make it true or false"),
        (LINK.replace("1234", "70000"), "link[0].aircraft[0]: out of range; make it <= 65520"),
        (LINK.replace("1234", "5, 5"), "link[0].aircraft: an address is listed twice"),
        (LINK + "bit_rate = 57600", "link[0].bit_rate: the port cannot carry"),
        (LINK + "bit_rate = 2400", "link[0].bit_rate: a 230 ms frame"),
        (LINK + "turnaround_s = nan", "link[0].turnaround_s: out of range"),
        (LINK + "resync_mask = 0x80", "link[0].resync_mask: it is not a reserved flag bit"),
        (LINK + 'radio = "xbee"', "link[0].radio: 'xbee' is not known; use one of mhx-"),
        (LINK + LINK, "link.name: 'radio' is used twice"),
        (LINK + LINK.replace('"radio"', '"other"'), "link[1].url: link[0].url uses the same port"),
        ('[[console]]\nurl = "tcp-listen://0.0.0.0:2000"', "console[0].allow: consoles have no login"),
        ('[[console]]\nurl = "tcp-listen://0.0.0.0:2000"\nallow = ["lan"]', "console[0].allow: 'lan' is not"),
        ("state_dir = 5", "state_dir: it must be a path in quotes"),
        ("state_dir = state", "not valid TOML: Invalid value (at line 1"),
        (b"# ok\n# caf\xe9\n", "line 2 is not valid Unicode text; save the file as UTF-8"),
        ("a = " + "[" * 5000, "nested too deeply"),
        ("#" * 300_000, "larger than 256 KiB"),
    ],
    ids=lambda value: str(value)[-40:],
)
def test_a_bad_file_is_explained(tmp_path, content, expected):
    with pytest.raises(ConfigError) as caught:
        load(tmp_path, content)
    assert str(caught.value).startswith(str(tmp_path / "station.toml"))
    assert expected in str(caught.value)


def test_the_allow_list(tmp_path):
    text = '[[console]]\nurl = "tcp-listen://[::]:2000"\nallow = ["192.0.2.0/28"]'
    [console] = load(tmp_path, text).console
    hosts = ("192.0.2.5", "::ffff:192.0.2.5", "192.0.2.99", "127.0.0.1")
    assert [console.admits(host) for host in hosts] == [True, True, False, False]


def test_every_shipped_example_loads_and_records():
    assert EXAMPLES
    assert all(load_config(path).recording for path in EXAMPLES)
