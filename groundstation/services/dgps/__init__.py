"""Talks to the base receiver or the caster."""
