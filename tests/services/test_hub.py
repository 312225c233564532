import asyncio

import pytest

from groundstation.core.link.settings import LinkSettings
from groundstation.core.station import Station
from groundstation.services.hub import Hub


@pytest.mark.parametrize(("frame_in_s", "wait_s"), [(0.002, 0.002), (0.05, 0), (-1, 0)])
async def test_other_work_waits_only_for_a_frame_that_is_about_to_start(monkeypatch, frame_in_s, wait_s):
    station, waits = Station([LinkSettings()]), []
    link = station.links["radio"]
    link.transmit(10)

    async def sleep(seconds):
        waits.append(seconds)

    with monkeypatch.context() as patch:
        patch.setattr(asyncio, "sleep", sleep)
        await Hub(station, lambda: link.deadline() - frame_in_s).give_way()
    assert waits == [pytest.approx(wait_s)]
