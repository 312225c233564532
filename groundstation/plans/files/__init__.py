"""The file formats of flight plans."""
