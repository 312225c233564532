"""The token and the TLS certificate, read before the first frame."""

import errno
import secrets
import ssl
from pathlib import Path
from typing import Final

import structlog

from groundstation.config.api import TOKEN, TOKEN_RULE, ApiConfig
from groundstation.services.host.state import write_atomically
from groundstation.text import decode_text

TOKEN_FILE: Final = "api-token"
_MAX_FILE_BYTES: Final = 4096

log = structlog.get_logger()


class CredentialsError(Exception):
    """Says which key is wrong and how to fix it, and never shows the secret."""


def token_path(config: ApiConfig, state_dir: Path) -> Path:
    return config.token_file or state_dir / TOKEN_FILE


def read_token(path: Path) -> str:
    try:
        with path.open("rb") as file:
            token = decode_text(file.read(_MAX_FILE_BYTES)).strip()
    except OSError as error:
        raise CredentialsError(f"cannot read {path}: {error.strerror}; check its path and owner") from None
    except ValueError:
        token = ""
    if not TOKEN.fullmatch(token):
        raise CredentialsError(f"{path} must hold a token and nothing else; {TOKEN_RULE}")
    return token


def load_token(config: ApiConfig, state_dir: Path) -> str:
    """The configured token; or else the one in `state_dir`, which is made the first time."""
    if config.token is not None:
        return config.token
    path, fresh = token_path(config, state_dir), secrets.token_hex(24)
    try:
        if not config.token_file and not path.exists():
            write_atomically(path, f"{fresh}\n".encode())
        token = read_token(path)
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            # Aircraft must still be polled. As nobody knows this token, the API takes no command.
            log.error("no room to save an API token; free some and restart", path=str(path))
            return fresh
        raise CredentialsError(f"api.token: cannot make {path}: {error.strerror}; give a token") from None
    except CredentialsError as error:
        raise CredentialsError(f"api.token_file: {error}") from None
    log.info("the API token is in a file", path=str(path))
    return token


def load_tls(config: ApiConfig) -> ssl.SSLContext | None:
    if not config.tls_certificate:
        return None
    for key, path in (("tls_certificate", config.tls_certificate), ("tls_key", config.tls_key)):
        try:
            if path:
                path.open("rb").close()
        except OSError as error:
            raise CredentialsError(f"api.{key}: cannot read {path}: {error.strerror}") from None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        # With no password at all, OpenSSL would stop to ask for one on the terminal.
        context.load_cert_chain(config.tls_certificate, config.tls_key, password="")
    except ssl.SSLError:
        raise CredentialsError(
            "api.tls_certificate: it and tls_key are not a matching pair; "
            "give a PEM certificate and its key, without a password"
        ) from None
    return context
