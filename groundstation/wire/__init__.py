"""Bytes to values and back, for any protocol. `layout` shows how a message is declared."""
