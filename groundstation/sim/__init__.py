"""Simulated aircraft, radio channel and ground equipment, in virtual time or on real endpoints."""
