"""One radio or wire to the aircraft: its frames, the polling order, and the guaranteed streams."""
