"""Reads the configuration file, and says in plain words what is wrong with a bad one."""

import difflib
import re
import tomllib
from pathlib import Path
from typing import Any, Final

import msgspec
from msgspec.inspect import StructType, Type, type_info

from groundstation.config.root import Config
from groundstation.text import decode_text
from groundstation.wire.layout import suggestion

MAX_BYTES: Final = 256 * 1024

_KINDS: Final = {
    "str": "text in quotes",
    "int": "a whole number",
    "float": "a number",
    "bool": "true or false",
    "array": "a list",
    "object": "a table",
}


class ConfigError(Exception):
    """Names the file and the key, and says how to fix it."""


def load_config(path: Path) -> Config:
    """Relative paths in the file count from its own folder."""
    try:
        return _convert(tomllib.loads(_read(path)), path.absolute().parent)
    except OSError as error:
        raise ConfigError(f"{path}: {error.strerror}; give --config the path of a TOML file") from None
    except tomllib.TOMLDecodeError as error:
        raise ConfigError(
            f'{path}: not valid TOML: {error}; write each line as key = "text" or key = 1'
        ) from None
    except RecursionError:
        raise ConfigError(f"{path}: it is nested too deeply to be a configuration") from None
    except ValueError as error:
        raise ConfigError(f"{path}: {error}") from None


def _read(path: Path) -> str:
    with path.open("rb") as file:
        raw = file.read(MAX_BYTES + 1)
    if len(raw) > MAX_BYTES:
        raise ValueError(f"it is larger than {MAX_BYTES // 1024} KiB, so it is not a configuration")
    return decode_text(raw)


def _convert(document: dict[str, Any], folder: Path) -> Config:
    def make_path(_kind: type, value: object) -> Path:
        if not isinstance(value, str) or not value or "\0" in value:
            raise ValueError("it must be a path in quotes")
        try:
            return folder / Path(value).expanduser()
        except RuntimeError:
            raise ValueError("there is no such home directory; write the path in full") from None

    try:
        return msgspec.convert({"state_dir": "state"} | document, Config, dec_hook=make_path)
    except msgspec.ValidationError as error:
        raise ValueError(_explain(str(error))) from None


def _explain(error: str) -> str:
    problem, _, location = error.rpartition(" - at `$") if " - at `$" in error else (error, "", "")
    where = location.rstrip("`").lstrip(".")
    if match := re.fullmatch(r"Object contains unknown field `(.*)`", problem, re.DOTALL):
        return f"{_join(where, repr(match[1])[1:-1])}: unknown key; {_advice_on(match[1], where)}"
    if match := re.fullmatch(r"Object missing required field `(.*)`", problem):
        return f"{_join(where, match[1])}: missing; add it"
    if match := re.fullmatch(r"Expected `(\w+)[^`]*`, got `(\w+)`", problem):
        return f"{where}: {_explain_kind(where, match[1], match[2])}"
    if match := re.fullmatch(r"Invalid enum value (.*)", problem):
        options = [option for kind in _kinds_at(where) for option in getattr(kind, "values", ())]
        return f"{where}: {match[1]} is not known; use one of {', '.join(map(str, options))}"
    if problem.startswith("Expected `str` matching"):
        return (
            f"{where}: it holds other characters or too many; use up to 32 letters, digits, '-', '_' or '.'"
        )
    if match := re.fullmatch(r"Expected `\w+` (.*)", problem):
        return f"{where}: out of range; make it {match[1]}"
    return _join(where, problem) if re.match(r"[\w.\[\]]+: ", problem) else f"{where}: {problem}"


def _advice_on(unknown_key: str, where: str) -> str:
    keys, sections = _keys_at(where), [name for name in _keys_at("") if _keys_at(name)]
    # In TOML a key belongs to the section above it, however many empty lines lie between.
    if where and unknown_key in _keys_at("") and unknown_key not in sections:
        return "it belongs to no section, so move it above the first section"
    if homes := [f"[{name}]" for name in sections if unknown_key in _keys_at(name)]:
        return f"it is a key of {' and '.join(homes)}, so move it there or remove it"
    if close := difflib.get_close_matches(unknown_key.lower(), keys, n=1):
        return suggestion(unknown_key, close[0])
    return f"remove it; the keys here are {', '.join(keys)}"


def _explain_kind(where: str, expected: str, got: str) -> str:
    if (expected, got) == ("array", "object"):
        return f"there can be several; write [[{where}]] with double brackets"
    if (expected, got) == ("object", "array"):
        return f"there can be only one; write [{where}] with single brackets"
    return f"it is {_KINDS.get(got, got)}; make it {_KINDS.get(expected, expected)}"


def _join(where: str, key: str) -> str:
    return f"{where}.{key}" if where else key


def _keys_at(where: str) -> list[str]:
    return [
        field.encode_name
        for kind in _kinds_at(where)
        if isinstance(kind, StructType)
        for field in kind.fields
    ]


def _kinds_at(where: str) -> list[Type]:
    kinds = [type_info(Config)]
    for name in re.findall(r"[a-z_]\w*", where):
        tables = [kind for kind in kinds if isinstance(kind, StructType)]
        kinds = [
            each
            for table in tables
            for field in table.fields
            if field.encode_name == name
            for each in _unwrap(field.type)
        ]
    return kinds


def _unwrap(kind: Type) -> list[Type]:
    """Look through lists, tables by name, optional sections and annotations to what they hold."""
    inner = getattr(kind, "types", None) or [
        getattr(kind, name)
        for name in ("item_type", "value_type", "type")
        if isinstance(getattr(kind, name, None), Type)
    ]
    return [each for member in inner for each in _unwrap(member)] or [kind]
