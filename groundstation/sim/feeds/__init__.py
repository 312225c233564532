"""Simulated vehicles of other makes."""
