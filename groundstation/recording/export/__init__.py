"""Writes a flight in formats that other programs read."""
