"""Flight recordings: writing them, reading them back, and turning them into other formats."""
