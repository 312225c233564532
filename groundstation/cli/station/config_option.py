"""The --config option, and the exit status that goes with a bad one."""

from pathlib import Path

import click

from groundstation.config.load import ConfigError, load_config
from groundstation.config.root import Config

config_option = click.option(
    "--config", "-c", "config_path", type=Path, required=True, metavar="FILE", help="The TOML configuration."
)


class BadConfig(click.ClickException):
    exit_code = 2


def read_config(path: Path) -> Config:
    try:
        return load_config(path)
    except ConfigError as error:
        raise BadConfig(str(error)) from None
