"""Reads and changes the settings of a link's radio modem."""
