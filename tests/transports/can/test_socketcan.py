import pytest

from groundstation.transports.endpoint import parse_endpoint
from groundstation.transports.probe import try_endpoint
from tests.support.far_ends import Vcan, connected, meet, plugged, until

pytestmark = pytest.mark.socketcan


async def test_interface_down_is_one_state_and_up_recovers():
    far = Vcan()
    async with connected(far) as port:
        far.set("down")
        await until(lambda: not port.is_open)
        far.set("up")
        await meet(port, far)
        assert port.states == [(True, "open"), (False, "the interface is down"), (True, "open")]


def test_the_probe_tells_up_from_down_from_misspelt():
    with plugged(Vcan()) as far:
        assert try_endpoint(parse_endpoint(far.url)) is None
        assert f"present now: {far.channel}" in try_endpoint(parse_endpoint("can://socketcan/cna0"))
        far.set("down")
        assert f"`sudo ip link set {far.channel} up`" in try_endpoint(parse_endpoint(far.url))
