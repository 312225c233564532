"""Telemetry of other makes, one package a make, and what their decoders share."""
