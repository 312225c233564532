"""`groundstation check`: finds on the bench what would otherwise be found in the field."""

import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Final

import click

from groundstation.api import mbtiles
from groundstation.api.credentials import CredentialsError, load_tls, read_token
from groundstation.cli.station.config_option import config_option, read_config
from groundstation.config.api import ApiConfig
from groundstation.config.geo import BoundaryConfig, TerrainConfig
from groundstation.config.output import OutputConfig
from groundstation.config.root import Config
from groundstation.documents import DocumentError
from groundstation.services.geo.files import load_boundary, open_terrain
from groundstation.services.host.state import StateDirError, locked
from groundstation.services.outputs.service import load_tls as load_output_tls
from groundstation.transports.endpoint import parse_endpoint
from groundstation.transports.probe import try_endpoint

SYSTEMD_CREDENTIALS: Final = Path("/run/credentials")
# Reading a tile whole takes up to a second. The others are only listed.
MAX_TILES_READ: Final = 50


@click.command()
@config_option
def command(config_path: Path) -> None:
    """Validate a configuration, and try its devices, ports and folders.

    Exits 0 if all is well, 1 if something cannot be opened, and 2 if the file is bad.
    """
    config = read_config(config_path)
    click.echo(f"{click.style('ok  ', 'green')} {config_path} is valid")
    if not (config.link or config.feed or config.can_monitor):
        click.echo(f"{click.style('note', 'yellow')} there is no link or feed, so no vehicle would be heard")
    failures = 0
    for subject, problem in _findings(config):
        failures += problem is not None
        verdict = click.style("FAIL", "red") if problem else click.style("ok  ", "green")
        click.echo(f"{verdict} {subject}" + (f"\n     {problem}" if problem else ""))
    sys.exit(1 if failures else 0)


def _findings(config: Config) -> Iterator[tuple[str, str | None]]:
    state = f"state_dir {config.state_dir}"
    if in_use := _try_lock(config.state_dir):
        # Opening a serial port can change its settings, and this one may have an aircraft on it.
        yield state, f"{in_use}. Its devices and ports were left alone"
        return
    yield state, _try_folder(config.state_dir)
    if config.recording:
        yield f"recording.directory {config.recording.directory}", _try_folder(config.recording.directory)
    if config.terrain:
        yield _try_terrain(config.terrain)
    if config.boundary and config.boundary.file:
        yield _try_boundary(config.boundary)
    for key, path in _secrets(config).items():
        if path.is_relative_to(SYSTEMD_CREDENTIALS) and not os.path.exists(path.parent):
            yield f"{key} {path} (not tried: systemd supplies it when the service starts)", None
        elif key == "api.token_file":
            yield f"{key} {path}", _try_reading(path) or _try_token(path)
        else:
            yield f"{key} {path}", _try_reading(path)
    if config.api:
        yield from _api_findings(config.api)
    outputs = {f"output[{index}].url": each for index, each in enumerate(config.output)}
    for key, url in config.urls().items():
        endpoint = config.pilot.endpoint if config.pilot and key == "pilot.url" else parse_endpoint(url)
        yield (
            f"{key} {endpoint}",
            _try_output(outputs[key], key) if key in outputs else try_endpoint(endpoint),
        )


def _try_output(config: OutputConfig, key: str) -> str | None:
    try:
        return try_endpoint(parse_endpoint(config.url), load_output_tls(config, key.removesuffix(".url")))
    except DocumentError as error:
        return str(error)


def _api_findings(api: ApiConfig) -> Iterator[tuple[str, str | None]]:
    # A file that cannot be read has had its own line.
    if api.tls_certificate and not any(map(_try_reading, filter(None, (api.tls_certificate, api.tls_key)))):
        yield "the TLS certificate with its key", _try_tls(api)
    if api.mbtiles:
        yield f"api.mbtiles {api.mbtiles}", _try_map(api.mbtiles)


def _secrets(config: Config) -> dict[str, Path]:
    paths = {
        f"api.{key}": getattr(config.api, key, None) for key in ("token_file", "tls_certificate", "tls_key")
    }
    paths["dgps.password_file"] = config.dgps.password_file if config.dgps else None
    return {key: path for key, path in paths.items() if path}


def _try_reading(path: Path) -> str | None:
    try:
        with path.open("rb") as file:
            return None if file.read(4096).strip() else "it is empty; put the secret in it"
    except OSError as error:
        return f"{error.strerror}; put it there, and let this user read it"


def _try_token(path: Path) -> str | None:
    try:
        read_token(path)
    except CredentialsError as error:
        return str(error)
    return None


def _try_tls(api: ApiConfig) -> str | None:
    try:
        load_tls(api)
    except CredentialsError as error:
        return str(error)
    return None


def _try_map(path: Path) -> str | None:
    try:
        mbtiles.survey(path)
    except mbtiles.Unusable as error:
        return str(error)
    return None


def _try_lock(directory: Path) -> str | None:
    try:
        if os.access(directory, os.R_OK):
            with locked(directory):
                pass
    except StateDirError as error:
        return str(error).removeprefix("state_dir: ")
    return None


def _try_folder(directory: Path) -> str | None:
    """Nothing is created: a folder made by root's check would be closed to the service's own user."""
    nearest = next(each for each in (directory, *directory.parents) if os.path.exists(each))
    if not nearest.is_dir():
        return f"{nearest} is a file; name a folder"
    if not os.access(nearest, os.W_OK | os.X_OK):
        return f"this user cannot write in {nearest}; change its owner, or name another folder"
    return None


def _try_terrain(config: TerrainConfig) -> tuple[str, str | None]:
    terrain = open_terrain(config)
    corners = list(terrain.files())
    terrain.load(corners[:MAX_TILES_READ])
    problem = "\n     ".join(terrain.problems) or None
    if not corners and not problem:
        problem = "it holds no .hgt, .dt0, .dt1 or .dt2 file"
    return f"terrain.directory {config.directory} (tiles: {len(corners)})", problem


def _try_boundary(config: BoundaryConfig) -> tuple[str, str | None]:
    try:
        areas = load_boundary(config).areas
    except DocumentError as error:
        return "boundary.file", str(error).removeprefix("boundary.file: ")
    roles = (f"{'keep out of' if area.keep_out else 'stay in'} {area.name!r}" for area in areas)
    return f"boundary.file {config.file} ({', '.join(roles)})", None
