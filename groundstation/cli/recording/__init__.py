"""The commands that read a recording: `info`, `export` and `replay`."""
