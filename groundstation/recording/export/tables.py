"""CSV: one table for each type of message."""

import csv
import json
import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any, Final

from groundstation.recording.export.spool import Spool
from groundstation.recording.items import STARTED, Item
from groundstation.recording.printable import printable

# After a semicolon too, as spreadsheets in much of Europe start a new cell there.
_FORMULA: Final = re.compile(r"""(^|;)(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])""")
# These differ from row to row in a table of commands, so each stays in one cell.
_KEPT_WHOLE: Final = ("command", "answer", "adopted")


@lru_cache(maxsize=1024)
def text_cell(text: str) -> str:
    """On one line, and never a formula."""
    return _FORMULA.sub(r"\1'", printable(text))


class _Table:
    """Columns are added as they turn up: telemetry has optional sections."""

    def __init__(self, name: str, spool: Spool) -> None:
        self._name = name
        self._spool = spool
        self._columns: dict[str, int] = {}
        self._writer = csv.writer(self)

    def write(self, line: str) -> None:
        # The count in front says how many empty cells the row will need at the end.
        self._spool.write(self._name, f"{len(self._columns)} {line}")

    def add(self, fields: dict[str, Any]) -> None:
        columns = self._columns
        row: list[Any] = [None] * len(columns)
        for name, value in fields.items():
            kind = type(value)
            if kind is bool:
                value = "true" if value else "false"
            elif kind is str:
                value = text_cell(value)
            if (column := columns.get(name)) is None:
                columns[name] = len(row)
                row.append(value)
            else:
                row[column] = value
        self._writer.writerow(row)

    def save(self, path: Path) -> None:
        with path.open("w", encoding="utf-8", newline="") as file, self._spool.read(self._name) as lines:
            csv.writer(file).writerow(map(text_cell, self._columns))
            for line in lines:
                width, _, row = line.partition(" ")
                file.write(f"{row[:-2]}{',' * (len(self._columns) - int(width))}\r\n")


def write_tables(items: Iterable[Item], folder: Path, spool: Spool) -> int:
    """Return the number of rows."""
    tables: dict[str, _Table] = {}
    count = 0
    for item in items:
        if item.is_log(STARTED):
            continue
        fields = item.flat()
        name = _file_name(fields.pop("type"))
        if name not in tables:
            tables[name] = _Table(name, spool)
        if not {list, dict, tuple}.isdisjoint(map(type, fields.values())):
            fields = _flattened(fields)
        tables[name].add(fields)
        count += 1
    folder.mkdir()
    for name, table in tables.items():
        table.save(folder / name)
    return count


@lru_cache(maxsize=1024)
def _file_name(message_type: str) -> str:
    return re.sub(r"[^A-Z0-9_]", "_", message_type.upper())[:100] + ".csv"


def _flattened(fields: dict[str, Any]) -> dict[str, Any]:
    for name, value in list(fields.items()):
        if isinstance(value, list | tuple | dict):
            del fields[name]
            fields.update({name: json.dumps(value)} if name in _KEPT_WHOLE else _cells(name, value))
    return fields


def _cells(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if not isinstance(value, list | tuple | dict):
        yield name, value
        return
    for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
        yield from _cells(f"{name}.{key}", inner)
