"""The process in which the daemon has a large file parsed. It answers one call and ends."""

import os
import pickle
import signal
import sys
from typing import Final

TIME_LIMIT_S: Final = 10


def main() -> None:
    signal.alarm(TIME_LIMIT_S)
    # Give up the raised priority that the daemon has as a service.
    os.nice(max(0, -os.nice(0)))
    parse, raw = pickle.load(sys.stdin.buffer)
    try:
        answer = parse(raw)
    except ValueError as error:
        answer = error
    pickle.dump(answer, sys.stdout.buffer)


if __name__ == "__main__":
    main()
