"""The base station's position, and the corrections that wait for a link."""
