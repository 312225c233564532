"""Sorts text into any number of piles on disk, in constant memory and with one file open at a time."""

from collections import defaultdict
from collections.abc import Hashable
from pathlib import Path
from typing import Final, TextIO

MAX_BUFFERED: Final = 256 * 1024


class Spool:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._paths: dict[Hashable, Path] = {}
        self._buffers: dict[Hashable, list[str]] = defaultdict(list)
        self._buffered = 0

    def write(self, pile: Hashable, text: str) -> None:
        self._buffers[pile].append(text)
        self._buffered += len(text)
        if self._buffered > MAX_BUFFERED:
            self._flush()

    def read(self, pile: Hashable) -> TextIO:
        self._flush()
        return self._paths[pile].open(encoding="utf-8", newline="")

    def _flush(self) -> None:
        for pile, texts in self._buffers.items():
            path = self._paths.setdefault(pile, self._folder / f"{len(self._paths)}.spool")
            with path.open("a", encoding="utf-8", newline="") as file:
                file.write("".join(texts))
        self._buffers.clear()
        self._buffered = 0
