"""Keep the web console open in Chromium with 80 aircraft, and see whether its memory stays level.

Playwright would have the browser keep a copy of every message, so this speaks to the browser directly.
"""

import argparse
import asyncio
import shutil
import sys
import time
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager
from pathlib import Path
from statistics import median
from typing import Any

import aiohttp

from benchmarks.flying_site import SITE_CONFIG, flying_site
from benchmarks.processes import TOKEN, Meter, shipped_config
from tests.support.bench import simulator
from tests.support.process import Process, connect, daemon, free_port

AIRCRAFT, BIT_RATE = 80, 1_000_000
# Every history in the page is full by then.
WARM_UP_MINUTES = 20
MAX_GROWTH = 1.05
FLAGS = (
    "--headless",
    "--no-sandbox",
    "--disable-gpu",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--window-size=1366,768",
)
ROWS = "document.querySelectorAll('#fleet-rows tr')"


class Tab:
    def __init__(self, socket: aiohttp.ClientWebSocketResponse, meter: Meter) -> None:
        self._socket, self.meter = socket, meter

    async def call(self, method: str, **parameters: object) -> Any:
        await self._socket.send_json({"id": 1, "method": method, "params": parameters})
        while "id" not in (answer := await self._socket.receive_json()):
            pass
        return answer["result"]

    async def value_of(self, expression: str) -> Any:
        return (await self.call("Runtime.evaluate", expression=expression))["result"].get("value")

    async def metrics(self) -> dict[str, float]:
        await self.call("HeapProfiler.collectGarbage")
        return {
            each["name"]: each["value"] for each in (await self.call("Performance.getMetrics"))["metrics"]
        }


@contextmanager
def flying() -> Iterator[tuple[Path, int, Meter]]:
    radio, api, addresses = free_port(), free_port(), list(range(1, AIRCRAFT + 1))
    url, link = f"udp://127.0.0.1:{radio}", f"bit_rate = {BIT_RATE}"
    config = shipped_config(url, free_port(), api, addresses, link, SITE_CONFIG)
    fleet = ("--aircraft", f"1-{AIRCRAFT}", "--bit-rate", BIT_RATE, "--turnaround-ms", 0)
    with (
        flying_site() as folder,
        simulator(folder, f"udp-listen://127.0.0.1:{radio}", *fleet, "--bandwidth-mode", 4),
        daemon(folder, config) as station,
    ):
        connect(api).close()
        yield folder, api, Meter(station.popen.pid)


@asynccontextmanager
async def opened(chromium: str, folder: Path, url: str) -> AsyncIterator[Tab]:
    port = free_port()
    arguments = (f"--remote-debugging-port={port}", f"--user-data-dir={folder / 'browser'}", "about:blank")
    with Process(folder, *arguments, *FLAGS, command=[chromium]) as browser:
        connect(port).close()
        async with aiohttp.ClientSession() as session:
            page = await (await session.put(f"http://127.0.0.1:{port}/json/new")).json()
            async with session.ws_connect(page["webSocketDebuggerUrl"]) as socket:
                tab = Tab(socket, Meter(browser.popen.pid))
                await tab.call("Performance.enable")
                await tab.call("Page.navigate", url=url)
                yield tab


async def watch(chromium: str, minutes: int) -> list[dict[str, float]]:
    """One sample a minute. Each minute the alarms are acknowledged, and another aircraft is selected."""
    samples = []
    with flying() as (folder, api, station):
        async with opened(chromium, folder, f"http://127.0.0.1:{api}/#token={TOKEN}") as tab:
            started, before = time.monotonic(), await tab.metrics()
            for minute in range(1, minutes + 1):
                await asyncio.sleep(started + 60 * minute - time.monotonic())
                rows, state = await tab.value_of(f"{ROWS}.length"), await tab.value_of("state.textContent")
                if (rows, state) != (AIRCRAFT, "● LIVE"):
                    raise RuntimeError(f"the page says {state} and lists {rows} aircraft")
                now = await tab.metrics()
                sample = {
                    "heap MiB": now["JSHeapUsedSize"] / 2**20,
                    "nodes": now["Nodes"],
                    "listeners": now["JSEventListeners"],
                    "browser MiB": tab.meter.rss_mib(),
                    "daemon MiB": station.rss_mib(),
                }
                busy = (now["TaskDuration"] - before["TaskDuration"]) / 60
                print(f"minute {minute}: {_listed(sample)}, main thread {busy:.0%}", flush=True)
                samples.append(sample)
                before = now
                await tab.value_of("document.getElementById('acknowledge-all').click()")
                await tab.value_of(f"{ROWS}[{minute % AIRCRAFT}].click()")
    return samples


def _listed(sample: dict[str, float]) -> str:
    return ", ".join(f"{name} {value:.5g}" for name, value in sample.items())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, default=60)
    minutes = parser.parse_args().minutes
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        parser.error("chromium is not on PATH")
    samples = asyncio.run(watch(chromium, minutes))[WARM_UP_MINUTES:]
    if not (half := len(samples) // 2):
        print(f"Too short to judge: the first {WARM_UP_MINUTES} minutes do not count.")
        return 1
    earlier, later = (
        {name: median(each[name] for each in part) for name in samples[0]}
        for part in (samples[:half], samples[half:])
    )
    print(f"medians after the warm-up: {_listed(earlier)}\nand then: {_listed(later)}")
    grown = [name for name in earlier if later[name] > MAX_GROWTH * earlier[name]]
    print(f"FAILED: {', '.join(grown)} grew" if grown else "passed")
    return int(bool(grown))


if __name__ == "__main__":
    sys.exit(main())
