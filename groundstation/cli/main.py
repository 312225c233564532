"""The entry point. Subcommands are imported on use, so the daemon never loads what only they need."""

import importlib

import click

from groundstation import __version__

# Each subcommand, and the package that has its module.
SUBCOMMANDS = {
    "demo": "sim",
    "run": "station",
    "check": "station",
    "sim": "sim",
    "status": "remote",
    "watch": "remote",
    "preflight": "remote",
    "send": "remote",
    "plan": "remote",
    "params": "remote",
    "limits": "remote",
    "diagnose": "remote",
    "decode": "decode",
    "info": "recording",
    "export": "recording",
    "replay": "recording",
}


class LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(SUBCOMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in SUBCOMMANDS:
            return None
        module = importlib.import_module(f"groundstation.cli.{SUBCOMMANDS[cmd_name]}.{cmd_name}")
        command: click.Command = module.command
        command.name = cmd_name
        _keep_summaries_whole(command)
        return command


def _keep_summaries_whole(command: click.Command) -> None:
    """In a list of commands, click cuts a first sentence to one line, but wraps a `short_help`."""
    command.short_help = command.get_short_help_str(limit=200)
    if isinstance(command, click.Group):
        for each in command.commands.values():
            _keep_summaries_whole(each)


@click.group(cls=LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="groundstation")
def main() -> None:
    """A ground station for fleets of small UAVs with Piccolo autopilots."""
