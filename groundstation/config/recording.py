"""The [recording] section."""

from pathlib import Path
from typing import Annotated

from msgspec import Meta

from groundstation.config.section import Section

Megabytes = Annotated[float, Meta(ge=0.1, le=1e9)]


class RecordingConfig(Section, frozen=True):
    directory: Path
    quota_mb: Megabytes = 2000.0
    file_mb: Megabytes = 100.0

    @property
    def quota_bytes(self) -> int:
        return int(self.quota_mb * 1e6)

    @property
    def file_bytes(self) -> int:
        """Files are deleted whole, so one must be a small part of the quota."""
        return min(int(self.file_mb * 1e6), self.quota_bytes // 4)
