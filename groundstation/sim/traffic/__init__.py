"""A simulated receiver of other air traffic."""
