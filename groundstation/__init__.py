"""A ground station daemon for fleets of small UAVs with Piccolo autopilots."""

__version__ = "0.1.0"
