import json
import struct

import pytest

from groundstation.config.can_monitor import CanMonitorConfig
from groundstation.core.station import Station
from groundstation.services.feeds.can_monitor import MAX_AUTOPILOTS, CanMonitorService
from groundstation.services.hub import Hub
from tests.support.far_ends import VirtualCan, plugged, running, until

SERVO_MESSAGES = (0, 1, 2, 3, 4, 5, 0x23, 0x24)


class Rig(VirtualCan):
    def __init__(self):
        super().__init__()
        self.time = 0.0
        self.hub = Hub(Station(), lambda: self.time)
        self.service = CanMonitorService(CanMonitorConfig("bench", self.url), self.hub)
        self.status = self.hub.status["can_monitor/bench"]

    async def hear(self, *frames):
        expected = self.status()["frames"] + len(frames)
        for frame in frames:
            self.send_frame(*frame)
        await until(lambda: self.status()["frames"] == expected)


def servos(address, pair):
    return SERVO_MESSAGES[pair] << 16 | address, struct.pack(
        ">HhHh", 1001 + 2 * pair, 1745, 1002 + 2 * pair, -1745
    )


@pytest.fixture
async def rig():
    with plugged(Rig()) as rig:
        async with running(rig.service.run()):
            await until(lambda: rig.status()["open"])
            yield rig
        assert rig.frames() == [], "the monitor must never send"


async def test_all_sixteen_channels_of_each_autopilot_are_shown_with_ages(rig):
    await rig.hear(*(servos(1234, pair) for pair in range(8)))
    rig.time = 2.0
    await rig.hear(servos(1234, 0), servos(7, 7))
    rig.time = 2.5
    partial, whole = json.loads(json.dumps(rig.status()))["autopilots"]
    assert (whole["address"], whole["age_s"]) == (1234, 0.5)
    assert [servo["pulse_us"] for servo in whole["servos"]] == list(range(1001, 1017))
    assert [servo["angle_deg"] for servo in whole["servos"]] == pytest.approx([10, -10] * 8, abs=0.01)
    assert [servo["age_s"] for servo in whole["servos"]] == [0.5] * 2 + [2.5] * 14
    assert [servo["pulse_us"] for servo in partial["servos"]] == [None] * 14 + [1015, 1016]


async def test_sensor_frames_and_strays_are_not_taken_for_servos(rig):
    await rig.hear((0x1E000001, bytes(8)), (1234, b"cut"), (0x00070001, bytes(8)))
    assert rig.status()["simulated_sensors_age_s"] is None
    await rig.hear((0x0005FFFF, bytes(8)))  # the magnetometer, whose message number servos 11 and 12 share
    assert (rig.status()["autopilots"], rig.status()["simulated_sensors_age_s"]) == ([], 0)


async def test_the_longest_silent_autopilot_makes_room(rig):
    await rig.hear(*(servos(address, 0) for address in [*range(1, MAX_AUTOPILOTS + 1), 1, 999]))
    assert [each["address"] for each in rig.status()["autopilots"]] == [1, *range(3, MAX_AUTOPILOTS + 1), 999]


async def test_bus_off_and_recovery_are_events(rig):
    rig.send_frame(0x40, bytes(8), is_error_frame=True)
    await until(lambda: len(rig.hub.events.recent) == 3)
    assert [event.text for event in rig.hub.events.recent][1:] == [
        "CAN bus bench is closed: bus-off",
        "CAN bus bench is open",
    ]


@pytest.mark.parametrize(
    ("name", "url", "complaint"),
    [
        ("a/b", "can://socketcan/can0", "^name: "),
        ("bench", "serial:///dev/ttyS0", "^url: it is not a CAN bus"),
        ("bench", "can://can0", "^url: both an interface and a channel"),
    ],
)
def test_a_bad_section_names_its_key(name, url, complaint):
    with pytest.raises(ValueError, match=complaint):
        CanMonitorConfig(name, url)
