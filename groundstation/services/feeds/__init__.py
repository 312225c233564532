"""Reads telemetry that the station only listens to: other makes, and a CAN bus."""
