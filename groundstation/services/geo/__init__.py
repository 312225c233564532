"""Reads the terrain and the boundary from disk."""
