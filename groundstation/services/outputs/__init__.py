"""Sends the fleet to the endpoint of each [[output]]."""
