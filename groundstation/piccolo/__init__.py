"""Piccolo bytes to messages and back. No I/O and no clock."""
