import math

import pytest

from groundstation.documents import DocumentError
from groundstation.piccolo import parameters
from groundstation.piccolo.messages import AUTOPILOT, MessageError


def over_the_wire(message):
    packet = AUTOPILOT.encode(message)
    return AUTOPILOT.decode(packet[2], packet[4:-2])


def test_every_parameter_survives_the_wire_and_a_backup():
    values = {name: round(0.013 * each.data_id, 3) for name, each in parameters.PARAMETERS.items()}
    values |= {"trims.autotrim": True, "landing.type": "belly", "launch.type": "tube"}
    read = {}
    for message in parameters.to_messages(values):
        read |= parameters.from_message(over_the_wire(message))
    assert read == values
    assert parameters.parse_backup(parameters.dump_backup(read).encode("utf-16")) == values


def test_angles_go_up_in_radians_and_only_named_elements_are_written():
    values = {"limits.ias_min_mps": 15, "limits.roll_rate_max_dps": 180, "limits.bank_max_deg": 30}
    runs = [(each["category"], each["first_id"], each["values"]) for each in parameters.to_messages(values)]
    assert runs == [(3, 2, pytest.approx([math.pi / 6, math.pi])), (3, 6, [15])]


def test_requests_reach_the_last_element_of_each_category():
    requests = parameters.read_requests()
    assert [request["count"] for request in requests] == [25, 28, 8, 31, 31, 8, 20, 27]
    assert AUTOPILOT.encode(requests[3])[4:-2] == bytes([2, 2, 3, 0, 31])
    with pytest.raises(MessageError, match="did you mean limits"):
        parameters.read_requests(["limit"])


def test_another_controllers_data_gets_no_names():
    message = {
        "type": "CONTROLLER_DATA",
        "controller": "pid_helicopter",
        "category": 3,
        "first_id": 2,
        "values": [1],
    }
    assert parameters.from_message(over_the_wire(message)) == {"pid_helicopter_v2.3.2": 1}


def test_compare_sees_changes_and_gaps_but_not_rounding():
    left = {"limits.bank_max_deg": 30, "limits.ias_min_mps": 15, "trims.autotrim": False}
    right = {"limits.bank_max_deg": 30.0000001, "limits.ias_min_mps": 15.001}
    assert parameters.compare(left, right) == [
        ("trims.autotrim", False, None),
        ("limits.ias_min_mps", 15, 15.001),
    ]


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ('{"parameters": {"limits.bank_max": 30}}', "did you mean limits.bank_max_deg"),
        ('{"parameters": {"limits.bank_max_deg": NaN}}', "limits.bank_max_deg: got nan"),
        ('{"parameters": {"launch.type": 1}}', "launch.type: got 1"),
        ('{"parameters": {"trims.flap_deg": 1, "trims.flap_deg": 2}}', "twice"),
        ('{"parameters": []}', "parameters: give"),
        ('{"version": 2, "parameters": {}}', "version: got 2"),
        ('{"format": "groundstation-plan"}', "format: "),
    ],
)
def test_a_bad_backup_is_refused(text, error):
    with pytest.raises(DocumentError, match=error):
        parameters.parse_backup(text.encode())
