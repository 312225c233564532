"""Real processes, with an aircraft and a console of the vendor's later kind."""

import pytest

from tests.support.bench import flying
from tests.support.console import TcpConsole, to_station
from tests.support.process import free_port


def test_a_mixed_fleet_and_a_listener_for_each_kind_of_console(tmp_path):
    other = free_port()
    fleet = ("--aircraft", "1234,1235", "--firmware", "2.0", "--firmware", "2.2.4")
    with (
        flying(
            tmp_path,
            *fleet,
            aircraft=(1234, 1235),
            link='radio = "mhx-2420"',
            console="station_telemetry_type = 19",
            rest=f'[[console]]\nurl = "tcp-listen://127.0.0.1:{other}"',
        ) as (_, port),
        TcpConsole(port) as later,
        TcpConsole(other) as earlier,
    ):
        later.read_until(lambda: any(each["type"] == "GS_NEW_TELEMETRY" for _, each in later.messages))
        earlier.read_until(lambda: any(each["type"] == "GS_TELEMETRY" for _, each in earlier.messages))
        assert not any(each["type"] == "GS_TELEMETRY" for _, each in later.messages)
        assert not any(each["type"] == "GS_NEW_TELEMETRY" for _, each in earlier.messages)
        later.send(to_station("REQUEST_CONFIG"))
        assert later.expect("GROUP_ADDRESS", 0)["radio_type"] == "mhx_2420"
        later.expect("SYSTEM_STATUS_HI_RES", 1234)
        assert later.expect("SYSTEM_STATUS", 1235)["main_voltage_v"] == pytest.approx(12.3)
