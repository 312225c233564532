"""`groundstation run`: the daemon."""

import asyncio
import gc
import sys
from pathlib import Path

import click

from groundstation.cli.signals import stop_on_signals
from groundstation.cli.station.config_option import BadConfig, config_option, read_config


@click.command()
@config_option
def command(config_path: Path) -> None:
    """Run the ground station until SIGTERM or Ctrl-C."""
    # Imports make next to no garbage, so looking for it would only delay the first poll.
    gc.disable()
    _import_structlog_without_rich()
    from groundstation.daemon import Daemon, StartError
    from groundstation.logs import start_logging

    gc.freeze()
    gc.enable()
    config = read_config(config_path)
    sink = start_logging(config.log_level)

    async def run() -> None:
        await Daemon(config).run(stop_on_signals())

    try:
        asyncio.run(run())
    except StartError as error:
        raise BadConfig(f"{config_path}: {error}") from None
    finally:
        sink.flush()


def _import_structlog_without_rich() -> None:
    """It would load rich and pygments for tracebacks that we never print. The first poll waits for that."""
    if "rich" in sys.modules:
        return
    sys.modules["rich"] = None  # type: ignore[assignment]
    try:
        import structlog  # noqa: F401
    finally:
        del sys.modules["rich"]
