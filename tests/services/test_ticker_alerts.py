import asyncio

from groundstation.core.consoles.station_stream import StationStream
from groundstation.services.hub import Hub
from groundstation.services.ticker import Ticker
from tests.support.alerts import Scripted, Sky


async def test_the_loop_runs_between_any_two_looks():
    sky = Sky(*(Scripted(height_m=100 * each) for each in range(20)))
    sky.run(1, sky.station.tick_timers)
    station, turns, looked_in = sky.station, [0], []
    look = station.look_for_alerts

    def counted(now):
        if was_due := look(now):
            looked_in.append(turns[0])
        return was_due

    station.look_for_alerts = counted
    task = asyncio.create_task(Ticker(Hub(station, lambda: sky.now), StationStream(station)).run())
    async with asyncio.timeout(30):
        while len(looked_in) < 20:
            turns[0] += 1
            await asyncio.sleep(0)
    task.cancel()
    assert len(set(looked_in)) == 20
