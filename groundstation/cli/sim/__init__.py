"""The commands that simulate: `sim` and `demo`."""
