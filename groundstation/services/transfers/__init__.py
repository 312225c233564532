"""Runs transfers of plans and parameters for the API."""
