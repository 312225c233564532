"""`groundstation send`: one command, followed to its end."""

import asyncio
from typing import Any, Final

import click
from rich.console import Console

from groundstation.cli.remote.connection import (
    DIFFERENT,
    FAILED,
    OUTCOME_UNKNOWN,
    Failure,
    confirm_option,
    json_option,
    note,
    print_json,
    split_assignments,
    talks_to_daemon,
    typed_value,
)
from groundstation.cli.remote.send_help import SendCommand
from groundstation.cli.table import cell, plain_table
from groundstation.client import Client, ClientError, NotConnected, Unreachable
from groundstation.piccolo.rules import command_schemas
from groundstation.schema import Command

# The status that shows a loop's target comes every 6 s.
ANSWER_S: Final = 7.0


@click.command(cls=SendCommand, no_args_is_help=True)
@click.argument("vehicle")
@click.argument("message_type", metavar="TYPE")
@click.argument("fields", nargs=-1, metavar="[FIELD=VALUE]...")
@click.option("--ttl", type=float, metavar="SECONDS", help="Never send it later than this.  [default: 5]")
@click.option("--key", help="An idempotency key: repeated with the same one, it is sent only once.")
@confirm_option
@json_option
@talks_to_daemon
async def command(
    client: Client,
    vehicle: str,
    message_type: str,
    fields: tuple[str, ...],
    ttl: float | None,
    key: str | None,
    confirm: bool,
    as_json: bool,
) -> None:
    """Send a command, as in: send 1234 LIGHTS_CMD enable=true

    Exits 0 if it arrived, 1 if it never left, 2 if it is malformed or needs --confirm, 3 if the outcome is
    unknown, and 4 if the aircraft objected or took another value.
    """
    message = _message(message_type.upper(), split_assignments(fields))
    queued = None
    try:
        queued = await client.submit(vehicle, message, ttl_s=ttl, confirm=confirm, key=key)
        for warning in queued["warnings"]:
            note(f"Warning: {warning}")
        outcome = await client.outcome(queued, ANSWER_S)
    except asyncio.CancelledError:
        raise Failure("interrupted; the command is not taken back, and may run", OUTCOME_UNKNOWN) from None
    except ClientError as error:
        if queued or (isinstance(error, Unreachable) and not isinstance(error, NotConnected)):
            raise Failure(f"{error}; the command may have run", OUTCOME_UNKNOWN) from None
        raise
    if as_json:
        print_json(outcome)
    else:
        _show(outcome)
    if outcome["state"] not in ("delivered", "confirmed"):
        raise SystemExit(OUTCOME_UNKNOWN if outcome["state"] == "unknown" else FAILED)
    if outcome.get("objection") or outcome.get("adopted"):
        raise SystemExit(DIFFERENT)


def _message(message_type: str, fields: dict[str, str]) -> dict[str, Any]:
    """A field that holds text stays text, even if it is all digits."""
    schema = command_schemas().get(message_type, {"properties": {}})
    forms = [form["properties"] for form in schema.get("anyOf", [schema])]
    texts = {name for form in forms for name, field in form.items() if field.get("type") == "string"}
    values = {name: text if name in texts else typed_value(text) for name, text in fields.items()}
    return values | {"type": message_type}


def _show(outcome: Command) -> None:
    console, state, answer = Console(), outcome["state"], outcome["answer"]
    reason = f": {outcome['reason']}" if outcome["reason"] else ""
    if objection := outcome.get("objection"):
        reason = f", but the aircraft objected: {objection}"
    elif adopted := outcome.get("adopted"):
        reason = ", but the aircraft took " + ", ".join(f"{name}={value}" for name, value in adopted.items())
    elif outcome.get("verifying"):
        reason = ", but no status has shown the aircraft's target yet"
    elif state == "delivered" and outcome["expects_answer"]:
        reason = ", but the aircraft has not shown that it acted on it"
    line = f"{outcome['type']} to {outcome['vehicle']} is {state}{reason}"
    console.print(cell(line, "yellow" if reason else "green"), soft_wrap=True)
    # A status packet only shows that the command worked, and would fill the screen.
    if answer and not answer["type"].startswith("SYSTEM_STATUS"):
        console.print(plain_table("Answer", "", rows=answer.items()))
