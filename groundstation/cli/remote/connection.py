"""What the commands that talk to a daemon share: finding it, exit statuses and files."""

import asyncio
import json
import shutil
import ssl
from collections.abc import Awaitable, Callable
from functools import wraps
from itertools import count
from pathlib import Path
from typing import Any, Final, TypeVar

import click

from groundstation.api.credentials import CredentialsError, read_token, token_path
from groundstation.cli.station.config_option import BadConfig, read_config
from groundstation.client import DEFAULT_URL, ApiError, Client, ClientError
from groundstation.config.api import TOKEN, TOKEN_RULE
from groundstation.documents import MAX_FILE_BYTES, DocumentError
from groundstation.recording.printable import printable
from groundstation.schema import Finding

FAILED: Final = 1
BAD_INPUT: Final = 2
OUTCOME_UNKNOWN: Final = 3
DIFFERENT: Final = 4

T = TypeVar("T")

_OPTIONS: Final = (
    ("--url", str, "URL", f"The daemon.  [default: {DEFAULT_URL}]"),
    ("--token", str, "TOKEN", "Other users can see a flag; prefer GROUNDSTATION_TOKEN."),
    ("--token-file", Path, "FILE", "A file that holds the token."),
    ("--ca-file", Path, "FILE", "Trust this certificate for https."),
    ("--config", Path, "FILE", "Take the address, token and certificate from the daemon's configuration."),
)

json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
confirm_option = click.option("--confirm", is_flag=True, help="Go ahead although it is a hazard.")


class Failure(click.ClickException):
    def __init__(self, text: str, status: int = FAILED) -> None:
        super().__init__(printable(text))
        self.exit_code = status  # type: ignore[misc]


def talks_to_daemon(work: Callable[..., Awaitable[None]]) -> Callable[..., None]:
    """Add the options that find the daemon, and run `work` with a Client as its first argument."""

    @wraps(work)
    def command(**arguments: Any) -> None:
        run_with_client(work, **arguments)

    return daemon_options(command)


def run_with_client(
    work: Callable[..., Awaitable[None]],
    url: str | None,
    token: str | None,
    token_file: Path | None,
    ca_file: Path | None,
    config: Path | None,
    **arguments: Any,
) -> None:
    async def run(client: Client) -> None:
        async with client:
            await work(client, **arguments)

    try:
        asyncio.run(run(_find_daemon(url, token, token_file, ca_file, config)))
    except ApiError as error:
        raise _refusal(error) from None
    except ClientError as error:
        raise Failure(str(error)) from None


def daemon_options(decorated: Callable[..., None]) -> Callable[..., None]:
    for flag, kind, metavar, text in reversed(_OPTIONS):
        variable = f"GROUNDSTATION_{flag[2:].upper().replace('-', '_')}"
        flags = (flag, "-c") if flag == "--config" else (flag,)
        decorated = click.option(*flags, type=kind, metavar=metavar, envvar=variable, help=text)(decorated)
    return decorated


def _find_daemon(
    url: str | None, token: str | None, token_file: Path | None, ca_file: Path | None, config: Path | None
) -> Client:
    """A flag wins over the environment, and both over the configuration."""
    source = click.get_current_context().get_parameter_source
    if token_file and source("token") is not click.core.ParameterSource.COMMANDLINE:
        token = None
    is_own_certificate = False
    if config:
        station = read_config(config)
        if station.api is None:
            raise BadConfig(f"{config}: api: missing; add an [api] section and restart the daemon")
        if not token and not token_file:
            token, made = station.api.token, token_path(station.api, station.state_dir)
            token_file = made if station.api.token_file or made.exists() else None
        is_own_certificate = not url and not ca_file
        url, ca_file = url or station.api.url, ca_file or station.api.tls_certificate
    try:
        token = token or (read_token(token_file) if token_file else None)
    except CredentialsError as error:
        raise Failure(str(error), BAD_INPUT) from None
    if token and not TOKEN.fullmatch(token := token.strip()):
        raise Failure(f"the token cannot be right; {TOKEN_RULE}", BAD_INPUT)
    url = url or DEFAULT_URL
    tls = _trusting(ca_file, is_own_certificate) if ca_file else None
    return Client(url if "://" in url else f"http://{url}", token, tls=tls)


def _trusting(ca_file: Path, is_own_certificate: bool) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        raise Failure(f"cannot use {ca_file} as a certificate: {error.strerror}", BAD_INPUT) from None
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    # The address that the daemon listens on need not be a name in its own certificate.
    context.check_hostname = not is_own_certificate
    return context


def _refusal(error: ApiError) -> Failure:
    if error.findings:
        note_findings(error.findings)
        return Failure("nothing was sent; to go ahead despite the danger, add --confirm", BAD_INPUT)
    if error.code == "needs-confirmation":
        return Failure(str(error).replace('"confirm": true', "--confirm"), BAD_INPUT)
    if error.code == "unauthorised":
        return Failure("the token is missing or wrong; give --config, --token-file or GROUNDSTATION_TOKEN")
    if error.code == "key-from-earlier-run":
        return Failure(str(error), OUTCOME_UNKNOWN)
    return Failure(str(error), BAD_INPUT if error.status in (400, 413, 422) else FAILED)


def print_json(value: object, *, indent: int | None = 2) -> None:
    click.echo(json.dumps(value, indent=indent))


def note(text: str) -> None:
    click.echo(printable(text), err=True)


def note_findings(findings: list[Finding]) -> None:
    for finding in findings:
        note(f"{finding['severity'].capitalize()}: {finding['text']}")


def split_assignments(assignments: tuple[str, ...]) -> dict[str, str]:
    fields: dict[str, str] = {}
    for assignment in assignments:
        name, equals, text = assignment.partition("=")
        if not equals or name in fields:
            raise Failure(f"{assignment}: write NAME=VALUE, once for each name", BAD_INPUT)
        fields[name] = text
    return fields


def typed_value(text: str) -> Any:
    """A number, true, false, null or a list, if it reads as one. Otherwise the text."""
    try:
        return json.loads(text.lower() if text.lower() in ("true", "false") else text, parse_constant=str)
    except (ValueError, RecursionError):
        return text


def read_file(path: Path, parse: Callable[[bytes], T], limit: int = MAX_FILE_BYTES) -> T:
    try:
        with click.open_file(path, "rb") as file:
            return parse(file.read(limit + 1))
    except OSError as error:
        raise Failure(f"{path}: {error.strerror}", BAD_INPUT) from None
    except DocumentError as error:
        raise Failure(f"{path}: {error}", BAD_INPUT) from None


def write_file(path: Path, text: str) -> None:
    """An earlier file of that name is replaced only by a whole new one, and is kept beside it."""
    try:
        if path.is_file() and path.read_bytes() != text.encode():
            note(f"The earlier {path} is kept as {_keep_copy(path)}")
        with click.open_file(path, "w", encoding="utf-8", atomic=path.is_file()) as file:
            file.write(text)
    except OSError as error:
        raise Failure(f"cannot write {path}: {error.strerror}") from None


def _keep_copy(path: Path) -> Path:
    """Under a new name each time: a second mistaken download must not cost the first copy."""
    names = (path.with_name(f"{path.stem}.old{number}{path.suffix}") for number in count(1))
    copy = next(name for name in names if not name.exists() and not name.is_symlink())
    shutil.copy2(path, copy)
    return copy
