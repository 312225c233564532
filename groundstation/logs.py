"""Logging that never waits: readable on a terminal, JSON lines elsewhere."""

import logging
import os
import select
import sys
import threading
import time
from collections import deque
from collections.abc import MutableMapping
from typing import Any, Final

import structlog

MAX_WAITING_LINES: Final = 2000
FLUSH_S: Final = 0.5


class LogSink:
    """Writes from a thread of its own. While the reader is stuck, new lines are dropped and counted."""

    def __init__(self, descriptor: int) -> None:
        self.dropped = 0
        self._descriptor = descriptor
        self._lines: deque[str] = deque()
        self._waiting = threading.Event()
        threading.Thread(target=self._write_forever, name="log", daemon=True).start()

    def msg(self, line: str) -> None:
        if len(self._lines) >= MAX_WAITING_LINES:
            self.dropped += 1
        else:
            self._lines.append(line)
            self._waiting.set()

    debug = info = warning = error = critical = exception = msg

    def flush(self) -> None:
        """Before exit: wait a moment, but not for a reader that is stuck."""
        deadline = time.monotonic() + FLUSH_S
        while self._lines and time.monotonic() < deadline:
            time.sleep(0.005)

    def _write_forever(self) -> None:
        reported = 0
        while self._waiting.wait():
            self._waiting.clear()
            while self._lines:
                self._write(f"{self._lines[0]}\n".encode(errors="backslashreplace"))
                self._lines.popleft()
            if self.dropped > reported:
                count, reported = self.dropped - reported, self.dropped
                structlog.get_logger().warning("log lines dropped", count=count)

    def _write(self, data: bytes) -> None:
        while data:
            try:
                data = data[os.write(self._descriptor, data) :]
            except BlockingIOError:
                select.select([], [self._descriptor], [])
            except OSError:
                return


class _Bridge(logging.Handler):
    """Libraries log through the standard module, whose default handler would block."""

    def emit(self, record: logging.LogRecord) -> None:
        structlog.get_logger().log(
            record.levelno, record.getMessage(), logger=record.name, exc_info=record.exc_info
        )


def start_logging(level: str = "info") -> LogSink:
    sink = LogSink(sys.stderr.fileno())
    render: list[Any] = [structlog.processors.format_exc_info, structlog.processors.JSONRenderer()]
    if sys.stderr.isatty():
        plain = structlog.dev.plain_traceback  # The rich one prints local variables, secrets among them.
        render = [_escape_controls, structlog.dev.ConsoleRenderer(exception_formatter=plain)]
    structlog.configure(
        processors=[structlog.processors.add_log_level, structlog.processors.TimeStamper("iso"), *render],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=lambda *_: sink,
        cache_logger_on_first_use=True,
    )
    logging.basicConfig(handlers=[_Bridge()], level=logging.WARNING, force=True)
    return sink


def _escape_controls(
    _logger: Any, _method: str, fields: MutableMapping[str, Any]
) -> MutableMapping[str, Any]:
    """Text from an aircraft must not move the cursor or forge a line."""
    for key, value in fields.items():
        if isinstance(value, str) and not value.isprintable():
            fields[key] = repr(value)[1:-1]
    return fields
