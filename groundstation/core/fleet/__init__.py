"""The latest known state of every vehicle, whatever its make."""
