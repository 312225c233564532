"""The programs under measurement, on loopback."""

import time
from pathlib import Path

import psutil

from tests.support.bench import station_config

TOKEN = "benchmark"


def shipped_config(
    url: str, console_port: int, api_port: int, aircraft: list[int], link: str = "", sections: str = ""
) -> str:
    """As in the shipped examples, the API and the recorder are on."""
    rest = f'[api]\nlisten = "127.0.0.1:{api_port}"\ntoken = "{TOKEN}"\n[recording]\ndirectory = "recordings"'
    return str(station_config(url, console_port, aircraft, link, rest=f"{rest}\n{sections}"))


class Meter:
    """A process and its children."""

    def __init__(self, pid: int) -> None:
        self._process = psutil.Process(pid)
        self.restart()

    def restart(self) -> None:
        self._began = time.perf_counter(), self._cpu_s()

    def cpu_percent(self) -> float:
        return 100 * (self._cpu_s() - self._began[1]) / (time.perf_counter() - self._began[0])

    def rss_mib(self) -> float:
        return sum(each.memory_info().rss for each in self._tree()) / 2**20

    def _cpu_s(self) -> float:
        return sum(sum(each.cpu_times()[:2]) for each in self._tree())

    def _tree(self) -> list[psutil.Process]:
        return [self._process, *self._process.children(recursive=True)]


def recorded_bytes(folder: Path, pattern: str) -> int:
    return sum(path.stat().st_size for path in folder.rglob(pattern))
