"""Runs each link on its port."""
