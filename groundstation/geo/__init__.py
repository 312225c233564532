"""The Earth: distances, the geoid, terrain and boundaries. Only `terrain` touches the disk while it runs."""
