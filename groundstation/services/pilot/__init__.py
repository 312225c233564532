"""Reads the pilot's receiver or joystick."""
