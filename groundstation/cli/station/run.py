"""`groundstation run`: the daemon."""

import asyncio
from pathlib import Path

import click

from groundstation.cli.signals import stop_on_signals
from groundstation.cli.station.config_option import BadConfig, config_option, read_config
from groundstation.daemon import Daemon, StartError
from groundstation.logs import start_logging


@click.command()
@config_option
def command(config_path: Path) -> None:
    """Run the ground station until SIGTERM or Ctrl-C."""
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
