"""One or more files as a single flight, on one time line that starts at zero and never runs backwards."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import BinaryIO, Final

from groundstation.recording.format import MAGIC, RecordingError, Settings
from groundstation.recording.items import Interpreter, Item, classify
from groundstation.recording.printable import printable
from groundstation.recording.reader import LOSS, RUN, Record, RecordingReader, loss
from groundstation.recording.tel import TelReader

# Of each topic, before a point sought: at 20 Hz, close to a minute.
LEAD_IN_RECORDS: Final = 1000
_PROGRESS_RECORDS: Final = 2000


class Flight:
    """Raises RecordingError, here and in reading. `tel_settings` stand in for those that a .tel lacks."""

    def __init__(self, inputs: Sequence[Path], tel_settings: Settings | None = None) -> None:
        try:
            self.paths = _files(inputs)
            self.size = sum(path.stat().st_size for path in self.paths)
        except OSError as error:
            raise RecordingError(f"{error.filename}: {error.strerror}") from None
        self._tel_settings = tel_settings or Settings()

    def records(self, on_progress: Callable[[int], object] = lambda _: None) -> Iterator[Record]:
        return on_one_time_line(self._read_all(on_progress))

    def items(self, on_progress: Callable[[int], object] = lambda _: None) -> Iterator[Item]:
        """`on_progress` gets the number of bytes read so far."""
        return Interpreter().items(self.records(on_progress))

    def items_around(self, start_s: float) -> Iterator[Item]:
        """All from `start_s` on, led in by enough of what came before to know each vehicle's state."""
        return Interpreter().items(_lead_in(self.records(), round(start_s * 1e9)))

    def _read_all(self, on_progress: Callable[[int], object]) -> Iterator[Record]:
        done, failures = 0, []
        for path in self.paths:
            name = printable(path.name)
            try:
                with path.open("rb") as file:
                    for count, record in enumerate(self._reader(path, file)):
                        yield loss(f"{name}: {record.content}") if record.topic == LOSS else record
                        if not count % _PROGRESS_RECORDS:
                            on_progress(done + file.tell())
                    on_progress(done := done + path.stat().st_size)
            except (OSError, RecordingError) as error:
                failures.append(f"{name}: {getattr(error, 'strerror', error)}")
                if len(failures) == len(self.paths) and not _is_media_fault(error):
                    raise RecordingError(failures[0]) from None
                yield loss(failures[-1])

    def _reader(self, path: Path, file: BinaryIO) -> Iterable[Record]:
        head = file.read(len(MAGIC))
        file.seek(0)
        if not head:
            raise RecordingError("it is empty")
        if head == MAGIC or path.suffix.lower() == ".mcap":
            return RecordingReader(file)
        return TelReader(file, self._tel_settings)


def on_one_time_line(records: Iterable[Record]) -> Iterator[Record]:
    """Within a run the monotonic clock rules. Between runs only the wall clock can tell the time."""
    run, elapsed, wall = "", 0, None
    origin: int | None = None
    for topic, time_ns, wall_ns, content in records:
        if topic == RUN:
            if not content.id or content.id != run:
                run, origin = content.id, None
        elif topic != LOSS:
            if origin is None:
                pause = 0 if wall is None or wall_ns is None else max(0, wall_ns - wall)
                origin = time_ns - elapsed - pause
            elapsed, wall = max(elapsed, time_ns - origin), wall_ns
        yield Record(topic, elapsed, wall, content)


def _is_media_fault(error: Exception) -> bool:
    """The file opened and then failed to read, so what came before the fault still counts."""
    return isinstance(error, OSError) and error.filename is None


def _lead_in(records: Iterator[Record], start_ns: int) -> Iterator[Record]:
    latest: dict[str, deque[tuple[int, Record]]] = defaultdict(lambda: deque(maxlen=LEAD_IN_RECORDS))
    first = []
    for number, record in enumerate(records):
        if record.time_ns >= start_ns:
            first.append(record)
            break
        if classify(record.topic):
            latest[record.topic].append((number, record))
    yield from (record for _, record in sorted(entry for entries in latest.values() for entry in entries))
    latest.clear()
    yield from first
    yield from records


def _files(inputs: Sequence[Path]) -> list[Path]:
    """Each only once. Those of one directory go by name, which is the order of recording."""
    files: dict[Path, Path] = {}
    for path in inputs:
        found = [path]
        if path.is_dir():
            found = [
                each
                for each in path.iterdir()
                if each.suffix.lower() == ".mcap" and each.is_file() and not each.name.startswith(".")
            ]
            if not found:
                raise RecordingError(f"{path} holds no recording (*.mcap); give a .tel file by its name")
        elif path.exists() and not path.is_file():
            raise RecordingError(f"{path} is not a regular file; save it to one first")
        files |= {each.resolve(): each for each in found}
    folders = list(dict.fromkeys(path.parent for path in files))
    return [files[path] for path in sorted(files, key=lambda path: (folders.index(path.parent), path.name))]
