"""Procerus Kestrel telemetry."""
