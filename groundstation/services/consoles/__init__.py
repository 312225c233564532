"""Serves operator consoles over TCP and serial ports."""
