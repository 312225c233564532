"""Reads the traffic receiver."""
