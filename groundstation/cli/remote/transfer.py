"""Shows a transfer's progress and outcome."""

from collections.abc import Awaitable, Callable, Iterable, Iterator
from contextlib import contextmanager

import click
from rich.console import Console
from rich.progress import Progress
from rich.table import Table

from groundstation.cli.remote.connection import DIFFERENT, FAILED, Failure, note, print_json
from groundstation.cli.table import plain_table
from groundstation.client import OnProgress, TransferFailed
from groundstation.schema import Difference, Transfer


@contextmanager
def progress_bar(description: str) -> Iterator[OnProgress]:
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(description, total=None)
        yield lambda transfer: bar.update(task, completed=transfer["done"], total=transfer["total"] or None)


def differences_table(differences: Iterable[Difference]) -> Table:
    rows = [(each["name"], each["given"], each["aircraft"]) for each in differences]
    return plain_table("Name", "Given", "Aircraft", rows=rows)


async def follow_upload(
    upload: Callable[[OnProgress], Awaitable[Transfer]], success: str, as_json: bool
) -> None:
    try:
        with progress_bar("Uploading") as on_progress:
            transfer = await upload(on_progress)
    except TransferFailed as error:
        transfer = error.transfer
    for warning in transfer["warnings"]:
        note(f"Warning: {warning}")
    differences = transfer["result"].get("differences")
    if as_json:
        print_json(transfer)
    elif differences:
        Console().print(differences_table(differences))
    elif transfer["state"] == "done":
        click.echo(success)
    if transfer["state"] != "done":
        raise Failure(str(transfer["reason"]), DIFFERENT if differences else FAILED)
