"""A serial cable that can be pulled out and plugged in again."""

import os
import select
import termios
import threading
import tty
from contextlib import contextmanager, suppress


class Cable:
    """Two ptys back to back, at lasting paths, as udev's symlinks are. Each plug makes new devices."""

    def __init__(self, folder):
        self.paths = folder / "station-tty", folder / "aircraft-tty"
        self.station_url, self.aircraft_url = (f"serial://{path}?baud=57600" for path in self.paths)
        self._thread = None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.unplug()

    def plug(self):
        self._ptys = [os.openpty() for _ in self.paths]
        for path, (master, slave) in zip(self.paths, self._ptys, strict=True):
            tty.setraw(slave)
            os.set_blocking(master, False)
            path.symlink_to(os.ttyname(slave))
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._carry, daemon=True)
        self._thread.start()
        return self

    def unplug(self):
        if self._thread:
            self._stop.set()
            self._thread.join()
            self._thread = None
            for path, descriptors in zip(self.paths, self._ptys, strict=True):
                path.unlink()
                for descriptor in descriptors:
                    os.close(descriptor)

    @contextmanager
    def stalled(self):
        """The station's end takes no bytes, as when a modem holds it off."""
        termios.tcflow(self._ptys[0][1], termios.TCOOFF)
        yield
        termios.tcflow(self._ptys[0][1], termios.TCOON)

    def _carry(self):
        one, other = (master for master, _ in self._ptys)
        while not self._stop.is_set():
            for source in select.select([one, other], [], [], 0.05)[0]:
                with suppress(BlockingIOError):
                    os.write(other if source == one else one, os.read(source, 4096))
