"""Keeps the parsing of a file away from the event loop.

A thread is not enough for a large file: the XML, JSON and CSV parsers hold the interpreter for as long as
they run, and the garbage collector does so for all that they make.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Final, TypeVar, cast

from groundstation.documents import DocumentError
from groundstation.formats.files.archive import is_archive
from groundstation.services.plans import child

# Starting a process takes longer than all the work on a file of this size.
SMALL_FILE_BYTES: Final = 32 * 1024

T = TypeVar("T")


def parse_aside(parse: Callable[[bytes], T], raw: bytes) -> T:
    """It blocks, so call it in a thread. `parse` must be importable by name. Raises DocumentError."""
    if len(raw) <= SMALL_FILE_BYTES and not is_archive(raw):
        return parse(raw)
    command = [sys.executable, "-P", "-m", child.__name__]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    answer: object = DocumentError(
        f"the file could not be read within {child.TIME_LIMIT_S} s; keep only the part of it that is needed"
    )
    with (
        suppress(EOFError, BrokenPipeError, pickle.UnpicklingError),
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment) as process,
    ):
        assert process.stdin and process.stdout
        pickle.dump((parse, raw), process.stdin)
        process.stdin.close()
        # From the pipe, so that the event loop gets a turn after every 64 KiB.
        answer = pickle.load(process.stdout)
    if isinstance(answer, Exception):
        raise answer
    return cast(T, answer)
