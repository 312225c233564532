"""A simulated base receiver."""
