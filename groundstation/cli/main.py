"""The entry point. Subcommands are imported on use, so the daemon never loads what only they need."""

import importlib

import click

from groundstation import __version__

SUBCOMMANDS = (
    "demo",
    "run",
    "check",
    "sim",
    "status",
    "watch",
    "send",
    "plan",
    "params",
    "decode",
    "info",
    "export",
    "replay",
)


class LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(SUBCOMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in SUBCOMMANDS:
            return None
        command: click.Command = importlib.import_module(f"groundstation.cli.{cmd_name}").command
        command.name = cmd_name
        return command


@click.group(cls=LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="groundstation")
def main() -> None:
    """A ground station for fleets of small UAVs with Piccolo autopilots."""
