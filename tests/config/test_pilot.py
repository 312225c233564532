import msgspec
import pytest

from groundstation.config.pilot import PilotConfig

CRSF = {"url": "serial:///dev/ttyUSB1", "format": "crsf"}


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"url": "/dev/ttyUSB1"}, "url: .*serial://"),
        ({"url": "ntrip://localhost/BEND"}, "url: .*corrections"),
        ({"format": "joystick"}, "format: "),
        ({"url": "joystick:///dev/input/js0"}, "format: "),
        ({"manual_channel": 0}, "manual_channel"),
        ({"manual_channel": 17}, "manual_channel: .*1 to 16"),
        ({"parachute_channel": 5}, "also parachute_channel"),
        ({"reversed": ["flap"]}, "reversed: .*flap_channel"),
    ],
)
def test_a_mistake_names_its_key(keys, cause):
    with pytest.raises(msgspec.ValidationError, match=cause):
        msgspec.convert(CRSF | keys, PilotConfig)


def test_a_serial_port_has_the_formats_line_settings_unless_told_otherwise():
    assert PilotConfig(**CRSF).endpoint.baud == 420000
    sbus = PilotConfig(url="serial:///dev/ttyUSB1?baud=115200", format="sbus")
    assert sbus.endpoint.options == {"baud": "115200", "parity": "even", "stop_bits": "2"}
