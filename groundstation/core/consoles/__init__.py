"""The vendor's operator protocol: what consoles ask, and the station's own packets."""
