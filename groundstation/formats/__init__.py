"""Byte formats other than the Piccolo ones. Nothing here does I/O or reads a clock."""
