import sys
from pathlib import Path

import pytest

from groundstation.config.dgps import DgpsConfig

SERIAL = "serial:///dev/ttyACM0"
CASTER = "ntrip://me:hunter2@localhost/BEND"


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({}, "url: it is missing"),
        ({"url": "joystick:///dev/input/js0"}, "url: joystick"),
        ({"url": "ntrip://me:hunter2@localhost"}, "url: the mount point"),
        ({"url": SERIAL, "gps_url": CASTER}, "gps_url: ntrip"),
        ({"url": SERIAL, "gps_url": SERIAL}, "gps_url: it repeats"),
        ({"latitude_deg": 1, "longitude_deg": 2}, "height_m: it is missing"),
        ({"url": SERIAL, "message_types": (1005,), "exclude_types": (1077,)}, "exclude_types: "),
        ({"url": SERIAL, "password_file": Path("secret")}, "password_file: .*no user"),
        ({"url": CASTER, "password_file": Path("secret")}, "password_file: .*password too"),
        ({"url": CASTER, "receiver": "ublox"}, "receiver: "),
    ],
)
def test_a_mistake_names_its_key_and_no_password(keys, cause):
    with pytest.raises(ValueError, match=cause) as caught:
        DgpsConfig(**keys)
    assert "hunter2" not in str(caught.value)


def test_a_missing_extra_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyubx2", None)
    with pytest.raises(ValueError, match=r"receiver: .*pip install '\.\[ublox\]"):
        DgpsConfig(url=SERIAL, receiver="ublox")
