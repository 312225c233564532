"""A simulated pilot's receiver."""
