"""Keeps the outputs' ids in `state_dir`."""

import secrets
from pathlib import Path
from typing import Final

from groundstation.core.outputs.ids import OutputIds
from groundstation.services.host.state import SavedFile
from groundstation.services.hub import Hub

IDS_FILE: Final = "outputs.json"


def load_ids(directory: Path, hub: Hub) -> tuple[OutputIds, SavedFile]:
    """The second is the service that saves the first."""
    file = SavedFile(directory / IDS_FILE, hub, lambda: ids.encode())
    ids: OutputIds = file.read(OutputIds.decode) or OutputIds(secrets.token_hex(4))
    ids.changed.subscribe(file.note_change)
    return ids, file
